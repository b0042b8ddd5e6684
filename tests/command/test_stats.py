"""The estimators on data with known exponents, and the merging of files."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.stats
from running import SANITIZED, refusal, rows_of, teq

HEADER = "model,size,T,rule,disorder,source,sample,E1,t_eq,barrier,rel_error,iterations,status\n"


def rows(size, barriers, error="1e-9", status="ok"):
    return "".join(f"sk,{size},0.5,metropolis,x,1,{i},,,{x},{error},9,{status}\n" for i, x in enumerate(barriers))


def group_of(*arguments, **options):
    (group,) = json.loads(teq("stats --json", *arguments, **options).stdout)["groups"]
    return group


def test_moments_and_histogram_are_those_of_numpy():
    barriers = np.random.default_rng(1).gamma(4, size=5000) - 1
    (size,) = group_of("-", "--bin", 0.25, "--histogram", "q.csv", input=HEADER + rows(8, barriers))["sizes"]
    expected = [barriers.mean(), barriers.std(ddof=1), scipy.stats.sem(barriers), scipy.stats.skew(barriers)]
    assert [size[key] for key in ("mean", "width", "mean_error", "skewness")] == pytest.approx(expected, rel=1e-9)
    bins = rows_of(Path("q.csv").read_text())
    edges = np.array([float(row["barrier"]) - 0.125 for row in bins] + [99])
    assert [int(row["count"]) for row in bins] == np.histogram(barriers, edges)[0].tolist()
    assert sum(float(row["Q"]) for row in bins) * 0.25 == pytest.approx(1)


@pytest.mark.skipif(SANITIZED, reason="too slow under the sanitizers")
def test_error_bars_cover_known_exponents():
    """The density is exp(-|u|^eta), with a mean that grows as N^0.33 and a width as N^0.25."""
    generator, shape = np.random.default_rng(2), scipy.stats.gennorm(1.4)
    truth, pulls = {"psi": 0.33, "psi_width": 0.25, "eta": 1.4}, []
    for _ in range(40):
        text = "".join(rows(n, 3 * n**0.33 + n**0.25 * shape.rvs(12000, generator)) for n in (8, 16, 32))
        group = group_of("-", input=HEADER + text)
        size = group["sizes"][0]
        pulls.append(
            [(group[key]["value"] - value) / group[key]["error"] for key, value in truth.items()]
            + [(size["width"] - 8**0.25 * shape.std()) / size["width_error"], size["skewness"] / size["skewness_error"]]
        )
    assert np.all(abs(np.mean(pulls, 0)) < 3 / np.sqrt(40))
    assert np.all(abs(np.std(pulls, 0) - 1) < 0.33)


def test_the_exponential_fit_is_a_line_through_the_mean_gaps():
    generator, sizes = np.random.default_rng(3), np.array([4, 6, 9, 10])
    gaps = [2 ** (-0.7 * n) * generator.gamma(3, size=4000) for n in sizes]
    text = HEADER + "".join(rows(n, -np.log(n * gap)) for n, gap in zip(sizes, gaps, strict=True))
    group = group_of("-", "--fit", "exponential", input=text)
    means, errors = np.mean(gaps, axis=1), scipy.stats.sem(gaps, axis=1)
    assert [size["gap"] for size in group["sizes"]] == pytest.approx(means, rel=1e-3)
    assert [size["gap_error"] for size in group["sizes"]] == pytest.approx(errors, rel=2e-2)
    line, covariance = np.polyfit(sizes, -np.log2(means), 1, w=np.log(2) * means / errors, cov="unscaled")
    assert group["k"]["value"] == pytest.approx(line[0], abs=1e-3) and abs(line[0] - 0.7) < 3 * group["k"]["error"]
    assert group["k"]["error"] == pytest.approx(np.sqrt(covariance[0, 0]), rel=0.05) and not group["k"]["poor"]
    table = rows_of(teq("stats - --fit exponential --csv", input=text).stdout)
    assert float(table[0]["group_k"]) == pytest.approx(group["k"]["value"])
    assert "k" not in group_of("-", input=text)
    bent = text + rows(20, -np.log(gaps[0]))
    assert "poor" in teq("stats - --fit exponential", input=bent).stdout


def test_a_repeated_row_counts_once_and_the_better_one():
    Path("flagged.csv").write_text(
        HEADER + rows(8, [1, 1, 1, 1], "", "max-iter") + "sk,8,0.5,metropolis,x,1,4,,,,,0,range\n"
    )
    Path("loose.csv").write_text(HEADER + rows(8, [2, 2, 2], "1e-3") + rows(8, [3, 3], "1e-6"))
    Path("good.csv").write_text(HEADER + rows(8, [4]) + "sk,8,0.5,metro")
    for names in (["flagged.csv", "loose.csv", "good.csv"], ["good.csv", "good.csv", "loose.csv", "flagged.csv"]):
        (size,) = group_of(*names)["sizes"]
        assert (size["samples"], size["flagged"], size["without_bound"], size["mean"]) == (5, 2, 1, (4 + 3 + 2 + 1) / 4)
        assert size["eta"] is None and size["psi"] is None


def test_summaries_and_rows_merge_to_the_same_figures():
    job = "sk -N 6,7 --samples 600"
    teq(job, "-o", "all.csv")
    teq(job, "--shard", "0/3", "-o", "0.csv")
    for shard in (1, 2):
        teq(job, "--shard", f"{shard}/3", "--summary", f"{shard}.json")
    whole = group_of("all.csv")
    for names in (["0.csv", "1.json", "2.json"], ["1.json", "all.csv", "1.json"]):
        for merged, size in zip(group_of(*names)["sizes"], whole["sizes"], strict=True):
            for key in ("samples", "mean", "width", "width_error", "skewness"):
                assert merged[key] == pytest.approx(size[key], rel=1e-9)
    teq("sk -N 6 --samples 100 --summary some.json")
    assert "overlap" in refusal("stats some.json 1.json")


def test_rows_that_have_been_through_a_spreadsheet_are_read():
    text = teq("sk -N 6 --samples 20").stdout
    saved = "\ufeffMy run\r\n" + text.replace(",", ";").replace(".", ",").replace("\n", "\r\n\r\n")
    assert group_of("-", input=saved) == group_of("-", input=text + text) == group_of("-", input=text)
    assert "line 22" in refusal("stats -", input=text + "oops\n")


def test_the_first_released_summary_format_opens():
    series = {
        "model": "sk", "size": "8", "T": "0.5", "rule": "metropolis", "disorder": "gaussian", "source": "1",
        "ranges": [{"first": 0, "count": 2, "step": 1}], "samples": 2, "flagged": 0, "worst_error": 1e-9,
        "moments": [4.005, 5e-5, 0, 1.25e-9],
        "histogram": {"bins_per_unit": 200, "first_bin": 800, "counts": [1, 0, 1]},
        "flagged_samples": [], "largest_barriers": [{"sample": 1, "barrier": 4.01, "status": "ok"}],
    }  # fmt: skip
    Path("old.json").write_text(json.dumps({"format": "teq-summary", "version": 1, "series": [series]}))
    assert group_of("old.json")["sizes"][0]["mean"] == 4.005
    teq("sk -N 8 --samples 5 --summary old.json")
    assert json.loads(Path("old.json").read_text())["series"][0]["ranges"] == [{"first": 0, "count": 5, "step": 1}]


def test_shuffled_rows_count_once_and_gaps_are_named():
    header, *rows = teq("sk -N 4,5 --samples 3000").stdout.splitlines(keepends=True)
    kept = [row for row in rows if not (row.startswith("sk,5") and int(row.split(",")[6]) % 7 == 3)]
    shuffled = np.random.default_rng(1).permutation(kept + kept[::5])
    ordered, mixed = (teq("stats --json -", input=header + "".join(lines)) for lines in (kept, shuffled))
    for done in (ordered, mixed):
        assert done.stderr.count("has gaps") == 1
        assert (
            "sk,5,0.5,metropolis,gaussian,1 has gaps: 428 of the samples 0 to 2998 are missing, such as 3;"
            in done.stderr
        )
    sizes = [json.loads(done.stdout)["groups"][0]["sizes"] for done in (ordered, mixed)]
    assert [size["samples"] for size in sizes[1]] == [3000, 2571]
    assert [size["mean"] for size in sizes[1]] == pytest.approx([size["mean"] for size in sizes[0]], rel=1e-12)


def test_lines_that_end_in_cr_alone_are_named_as_the_cause():
    Path("rows.csv").write_bytes(teq("sk -N 4 --samples 3 --properties").stdout.replace("\n", "\r").encode())
    assert "CR alone" in refusal("stats rows.csv")
