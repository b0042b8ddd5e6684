"""--rare: its weights, its jobs, and the statistics of weighted rows and of tails."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
import scipy.special
import scipy.stats
from running import SANITIZED, needs_emulator, refusal, rows_of, teq

HEADER = "model,size,T,rule,disorder,source,sample,E1,t_eq,barrier,rel_error,iterations,status"
slow = pytest.mark.skipif(SANITIZED, reason="too slow under the sanitizers")


def text_of(barriers, log_weights=None, size=8):
    endings = [""] * len(barriers) if log_weights is None else [f",{value:.9g}" for value in log_weights.tolist()]
    lines = (
        f"sk,{size},0.5,metropolis,x,1,{i},,,{x:.9g},1e-9,9,ok{ending}\n"
        for i, (x, ending) in enumerate(zip(barriers.tolist(), endings, strict=True))
    )
    return f"{HEADER}{'' if log_weights is None else ',log_weight'}\n" + "".join(lines)


def sizes_of(*arguments, **options):
    (group,) = json.loads(teq("stats --json", *arguments, **options).stdout)["groups"]
    lists = ("quantiles", "eta_by_depth")
    return [
        size | {name: [item for item in group[name] if item["size"] == size["size"]] for name in lists}
        for size in group["sizes"]
    ]


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def deep_samples(distribution, count, decades, random):
    """-ln P is drawn evenly down to some decades, where the distribution itself would make it exponential."""
    reach = (decades + 3) * np.log(10)
    depth = reach * random.random(count)
    return distribution.isf(np.exp(-depth)), np.log(reach) - depth


@pytest.mark.parametrize(("spins", "decades"), [(2, 100), (5, 4), (13, 30)])
def test_a_weight_is_the_ratio_of_the_densities(spins, decades):
    """From the Gaussians themselves, in every gauge."""
    rows = rows_of(teq(f"sk -N {spins} --rare {decades} --samples 5 --export J").stdout)
    count = int(np.ceil(np.sqrt(2 * (decades * np.log(10) + spins * np.log(2))))) + 2
    i, j = np.triu_indices(spins, 1)
    gauges = 1 - 2 * (np.arange(1 << spins - 1)[:, None] >> np.arange(spins) & 1)
    density = scipy.stats.norm(scale=(spins - 1) ** -0.5).logpdf
    for row, path in zip(rows, sorted(Path("J").iterdir()), strict=True):
        couplings = np.loadtxt(path)[i, j] * gauges[:, i] * gauges[:, j]
        mixture = [density(couplings - k * np.sqrt(2 / spins) / (spins - 1)).sum(1) for k in range(count)]
        wanted = density(couplings[0]).sum() - scipy.special.logsumexp(mixture) + np.log(count * len(gauges))
        assert float(row["log_weight"]) == pytest.approx(wanted, abs=1e-8)
        (again,) = rows_of(teq("ising -T 0.5", path).stdout)
        assert float(again["E1"]) == pytest.approx(float(row["E1"]), rel=2e-8, abs=0)


def test_a_seed_keeps_naming_the_same_rare_sample():
    (row,) = rows_of(teq("sk -N 6 --rare 30 --pick 1").stdout)
    assert [float(row[name]) for name in ("barrier", "log_weight")] == pytest.approx(
        [30.391544454, -35.6982093017], 1e-9
    )


@slow
def test_the_tail_is_that_of_an_independent_program_and_of_plain_samples():
    teq("sk -N 6,8 --rare 30 --samples 150000 --summary rare.json")
    teq("sk -N 6,8 --samples 150000 --summary plain.json")
    published = {
        6: {4: (13.18, 0.01), 8: (19.85, 0.01), 16: (29.88, 0.02), 30: (42.86, 0.02)},
        8: {4: (13.76, 0.02), 8: (20.82, 0.02), 16: (31.60, 0.03), 30: (45.64, 0.04)},
    }
    for rare, plain in zip(sizes_of("rare.json"), sizes_of("plain.json"), strict=True):
        found = {q["decades"]: q for q in rare["quantiles"]}
        others = {q["decades"]: (q["barrier"], q["error"]) for q in plain["quantiles"]} | published[rare["size"]]
        for decades, (barrier, error) in others.items():
            assert abs(found[decades]["barrier"] - barrier) < 3.5 * np.hypot(found[decades]["error"], error) < 0.5
        for name in ("mean", "width", "skewness"):
            assert abs(rare[name] - plain[name]) < 3.5 * np.hypot(rare[f"{name}_error"], plain[f"{name}_error"]) < 0.07
        assert abs(rare["mean_weight"] - 1) < 3.5 * rare["mean_weight_error"] < 0.03 and rare["eta_drift"]["drifts"]


def test_shards_picks_summaries_and_resumed_jobs_agree():
    job = "sk -N 5 --rare 6 --samples 900"
    whole = teq(job).stdout
    Path("rows.csv").write_text(whole[: whole.index("\n", 3000) - 4])  # its last weight is cut short
    teq(job, "-o", "rows.csv")
    assert Path("rows.csv").read_text() == whole
    assert rows_of(teq(job, "--pick", 77).stdout) == rows_of(whole)[77:78]
    teq(job, "--shard", "0/3", "-o", "0.csv")
    teq(job, "--samples", 300, "--shard", "1/3", "--summary", "1.json")
    for shard in (1, 2):
        teq(job, "--shard", f"{shard}/3", "--summary", f"{shard}.json")
    assert json.loads(Path("1.json").read_text())["version"] == 2
    (merged,), (wanted,) = sizes_of("0.csv", "1.json", "2.json"), sizes_of("rows.csv")
    for key in ("samples", "mean", "mean_error", "width", "width_error", "skewness", "effective_samples"):
        assert merged[key] == pytest.approx(wanted[key], rel=1e-9)
    worst, of_rows = (rows_of(teq(f"stats --worst 1 {name}").stdout)[0] for name in ("0.csv 1.json 2.json", "rows.csv"))
    assert worst["log_weight"] == of_rows["log_weight"]


@needs_emulator
def test_a_gpu_has_the_same_samples_and_weights():
    job = "sk -N 6 --rare 30 --samples 6"
    on_gpu, on_cpu = rows_of(teq(job, "--device", "cuda", program="teq-emulated").stdout), rows_of(teq(job).stdout)
    assert np.allclose(column(on_gpu, "log_weight"), column(on_cpu, "log_weight"), 0, 1e-10)
    assert np.allclose(column(on_gpu, "barrier"), column(on_cpu, "barrier"), 0, 2e-8)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--disorder bimodal", "--disorder bimodal does not apply with --rare"),
        ("--mean 0,1", "--mean does not apply with --rare"),
        ("--field 0.1", "--field does not apply with --rare"),
        ("--start 0 --target mirror", "weights of rare samples would be wrong"),
        ("--absorbing 3", "weights of rare samples would be wrong"),
        ("--rare 101", "at most 100"),
        ("--rare 0", "--rare"),
    ],
)
def test_options_that_would_spoil_the_weights_are_refused(options, words):
    assert words in refusal(f"sk -N 6 --rare 10 {options}")


def test_weighted_rows_never_pass_for_plain_ones():
    rare, plain = teq("sk -N 4 --rare 3 --samples 50").stdout, teq("sk -N 4 --first 50 --samples 50").stdout
    groups = json.loads(teq("stats --json -", input=rare + plain).stdout)["groups"]
    assert [(group["disorder"], group["weighted"]) for group in groups] == [
        ("gaussian rare=3", True),
        ("gaussian", False),
    ]
    without_weights = "".join(line.rpartition(",")[0] + "\n" for line in rare.splitlines())
    assert "lost its log_weight" in refusal("stats -", input=without_weights)
    for others in (plain, plain.replace("sk,4", "sk,5")):
        assert "some have none" in refusal("stats -", input=rare.replace(" rare=3", "") + others)
    assert "torn" in teq("stats -", input=rare[:-5]).stderr
    Path("rare.csv").write_text(rare), Path("plain.csv").write_text(plain)
    assert "other columns" in refusal("sk -N 4 -o rare.csv") and "other columns" in refusal(
        "sk -N 4 --rare 3 -o plain.csv"
    )
    teq("sk -N 4 --rare 3 --samples 50 --summary rare.json")
    Path("bare.json").write_text(Path("rare.json").read_text().replace("flagged_weight", "other"))
    assert "damaged" in refusal("stats bare.json")
    many_levels = teq("sk -N 7 --rare 3 --levels 70", status=None).stdout
    assert sizes_of("-", input=many_levels)[0]["mean_weight"] == pytest.approx(
        np.exp(column(rows_of(many_levels), "log_weight")[0])
    )


def test_weighted_figures_are_those_of_numpy():
    barriers, log_weights = deep_samples(scipy.stats.norm(), 3000, 10, np.random.default_rng(1))
    (size,) = sizes_of(
        "-", "--survival", "P.csv", "--histogram", "Q.csv", "--bin", 0.5, input=text_of(barriers, log_weights)
    )
    weights = np.exp(log_weights)
    mean, width = np.average(barriers, weights=weights), np.cov(barriers, aweights=weights) ** 0.5
    wanted = [mean, width, weights.sum() ** 2 / (weights**2).sum()]
    assert [size["mean"], size["width"], size["effective_samples"]] == pytest.approx(wanted, rel=1e-6)
    tail, bins = rows_of(Path("P.csv").read_text()), rows_of(Path("Q.csv").read_text())
    is_beyond = barriers > column(tail, "barrier")[:, None]
    chance = is_beyond @ weights / weights.sum()
    error = np.sqrt((is_beyond - chance[:, None]) ** 2 @ weights**2) / weights.sum()
    assert np.allclose(column(tail, "P"), chance, 1e-6, 0) and np.allclose(
        column(tail, "P_error")[1:], error[1:], 1e-6, 0
    )
    assert np.array_equal(column(tail, "count"), is_beyond.sum(1)) and chance[-1] < 1e-11
    assert np.allclose(column(bins, "Q") * 0.5, -np.diff(chance, append=0), 1e-6, 1e-300)
    assert "something else" in refusal("stats - --survival Q.csv", input=text_of(barriers))


def test_a_tail_that_cannot_be_trusted_gets_a_warning():
    assert "effective samples, too few" in teq("stats -", input=teq("sk -N 4 --rare 30 --samples 200").stdout).stderr
    header, *rows = teq("sk -N 4 --rare 30 --samples 20000").stdout.splitlines(keepends=True)
    assert teq("stats -", input=header + "".join(rows)).stderr == ""
    assert "too few effective samples at P" in teq("stats -", input=header + "".join(rows[:900])).stderr
    chosen = [row for row in rows if float(row.split(",")[9]) < 10]
    assert "should be 1" in teq("stats -", input=header + "".join(chosen)).stderr
    rows[7] = rows[7].replace(",ok,", ",precision,")
    said = teq("stats -", input=header + "".join(rows)).stderr
    weight = np.exp(float(rows[7].split(",")[-1])) / len(rows)
    assert "1 flagged samples may bias the tail" in said and float(said.split()[-1]) == pytest.approx(
        weight, rel=0.1, abs=0
    )


@slow
def test_the_errors_cover_the_truth_over_repeated_runs():
    """Each run is a size. They are of real samples, whose weights scatter at each barrier."""
    runs, count = 40, 8000
    header, *rows = teq(f"sk -N 4 --rare 12 --samples {runs * count}").stdout.splitlines(keepends=True)
    (truth,) = sizes_of("-", input=header + "".join(rows))
    apart = "".join(f"sk,{1 + i // count}{row[4:]}" for i, row in enumerate(rows))
    pulls = []
    for size in sizes_of("-", "--tail", "99:", input=header + apart):
        pulls.append([(size[name] - truth[name]) / size[f"{name}_error"] for name in ("mean", "width", "skewness")])
        for name, key, places in (("quantiles", "barrier", (2, 6, 9)), ("eta_by_depth", "value", (2, 5))):
            pulls[-1] += [(size[name][i][key] - truth[name][i][key]) / size[name][i]["error"] for i in places]
    assert np.all(abs(np.std(pulls, 0) - 1) < 0.35) and 0.92 < np.mean(np.abs(pulls) < 2) < 0.985


def exact_eta(distribution, decades):
    u = distribution.isf(10.0 ** -np.array(decades)) - distribution.mean()
    ratio = (decades[2] - decades[1]) / (decades[1] - decades[0])
    return scipy.optimize.brentq(lambda eta: (u[2] ** eta - u[1] ** eta) / (u[1] ** eta - u[0] ** eta) - ratio, 0.1, 9)


@slow
@pytest.mark.parametrize(
    ("distribution", "limit", "drifts"),
    [
        (scipy.stats.norm(), 2, True),
        (scipy.stats.gamma(4), 1, True),
        (scipy.stats.weibull_min(1.5), 1.5, True),
        (scipy.stats.expon(), 1, False),
    ],
)
def test_eta_at_each_depth_is_that_of_the_exact_quantiles(distribution, limit, drifts):
    random = np.random.default_rng(3)
    for text in (text_of(distribution.rvs(60000, random)), text_of(*deep_samples(distribution, 60000, 30, random))):
        (size,) = sizes_of("-", input=text)
        assert len(size["eta_by_depth"]) >= 2
        for eta in size["eta_by_depth"]:
            assert abs(eta["value"] - exact_eta(distribution, eta["decades"])) < 3.5 * eta["error"] < 0.3
    assert eta["decades"] == [8, 16, 30] and abs(eta["value"] - limit) < 0.07 and size["eta_drift"]["drifts"] == drifts
    assert sizes_of("-", "--bin", 0.5, input=text)[0]["eta_by_depth"] == size["eta_by_depth"]
    assert ("eta drifts with depth" if drifts else "eta is steady") in teq("stats -", input=text).stdout
