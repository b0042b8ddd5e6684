"""What follows a run: other ensembles, chosen samples, their landscapes, and the slowest rows."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from running import needs_emulator, refusal, rows_of, teq
from scipy.sparse.csgraph import connected_components


def test_lists_of_parameters_give_the_rows_of_single_runs():
    job = "sk -N 5,6 -T 0.4,1 --samples 2"
    rows = rows_of(teq(job, "--mean", "-0.3:0.1:0.1", "--field", "0,0.5").stdout)
    expected = [
        row
        for size in (5, 6)
        for mean in (-0.3, -0.2, -0.1, 0, 0.1)
        for field in (0, 0.5)
        for row in rows_of(teq(job, "-N", size, "--mean", mean, "--field", field).stdout)
    ]
    assert rows == expected and len(rows) == 80
    walks = [row for hurst in (0.7, 0.2) for row in rows_of(teq("walk -L 5 --hurst", hurst).stdout)]
    assert rows_of(teq("walk -L 5 --hurst 0.7,0.2,0.7").stdout) == walks


def test_picked_rows_are_those_of_the_whole_run():
    job, draw = "sk -N 4,5", random.Random(1)
    header, *whole = teq(job, "--samples", 60).stdout.splitlines()
    for _ in range(8):
        starts = draw.sample(range(50), 5)
        ranges = [(start, start + draw.randrange(10), draw.choice([1, 1, 3])) for start in starts]
        picks = ",".join(["7", *(f"{first}:{last}:{step}" for first, last, step in ranges)])
        chosen = {7}.union(*(range(first, last + 1, step) for first, last, step in ranges))
        expected = [row for row in whole if int(row.split(",")[6]) in chosen]
        assert teq(job, "--pick", picks).stdout.splitlines() == [header, *expected]
        shard = teq(job, "--pick", picks, "--samples", 60, "--shard", "1/3").stdout.splitlines()
        assert shard[1:] == [row for row in expected if int(row.split(",")[6]) % 3 == 1]


def test_picks_have_64_bits():
    last = 2**64 - 1
    assert (
        teq(f"sk -N 4 --pick {last},{last - 2}:{last}").stdout == teq(f"sk -N 4 --first {last - 2} --samples 3").stdout
    )


def test_picks_resume_and_get_their_files_afterwards():
    teq("walk -L 4 --pick 2,9:11 -o rows.csv")
    assert "has 3 of the samples" in teq("walk -L 4 --pick 2,5,10:12 -o rows.csv --vectors out").stderr
    assert [row["sample"] for row in rows_of(Path("rows.csv").read_text())] == ["2", "9", "10", "11", "5", "12"]
    assert sorted(int(path.stem.split("_")[-1]) for path in Path("out").iterdir()) == [2, 5, 10, 11, 12]
    for picks in ("1,8", "8,20:22"):
        teq("walk -L 4 --summary all.json --pick", picks)
    assert json.loads(Path("all.json").read_text())["series"][0]["samples"] == 5


def test_picks_from_a_stack():
    np.save("stack.npy", np.triu(np.random.default_rng(1).normal(size=(6, 4, 4))))
    whole = rows_of(teq("ising stack.npy -T 1").stdout)
    assert rows_of(teq("ising stack.npy -T 1 --pick 5,1").stdout) == [whole[1], whole[5]]
    assert "its last is 5" in refusal("ising stack.npy -T 1 --pick 6")


def landscape(energy, are_neighbours):
    """The ground energy and the number of minima, from the dense matrix of all rises."""
    rise = energy[None, :] - energy[:, None]
    count, plateau = connected_components(are_neighbours & (abs(rise) < 1e-9))
    leads_down = (are_neighbours & (rise < -1e-9)).any(axis=1)
    return pytest.approx((energy.min(), count - len(set(plateau[leads_down]))), abs=1e-10)


def spin_landscape(couplings):
    n = len(couplings)
    spins = 1 - 2 * (np.arange(1 << n)[:, None] >> np.arange(n) & 1)
    energy = -((spins @ np.triu(couplings, 1)) * spins).sum(1) - spins @ np.diag(couplings)
    return landscape(energy, spins @ spins.T == n - 2)


def properties(line, *more, **options):
    rows = rows_of(teq(line, *more, "--properties", **options).stdout)
    return [(float(row["ground_energy"]), int(row["minima"])) for row in rows]


@pytest.mark.parametrize("ensemble", ["-N 8", "-N 7 --field 0.5", "-N 7 --disorder bimodal", "-N 2"])
def test_properties_of_sk_samples(ensemble):
    found = properties(f"sk {ensemble} --samples 10 --export out")
    assert found == [spin_landscape(np.loadtxt(path)) for path in sorted(Path("out").iterdir())]


def test_properties_of_spins_with_plateaus():
    """Sums of tenths tie only but for rounding."""
    random = np.random.default_rng(1)
    stack = np.triu(random.integers(-3, 4, (150, 6, 6)) * (random.random((150, 6, 6)) < 0.6)) / 10
    stack[0] = 0
    np.save("stack.npy", stack)
    assert properties("ising stack.npy -T 1") == [spin_landscape(couplings) for couplings in stack]


@pytest.mark.parametrize("boundary", ["reflecting", "periodic"])
def test_properties_of_potentials_with_plateaus(boundary):
    stack = np.random.default_rng(2).integers(-1, 3, (50, 4, 5))
    np.save("stack.npy", stack)
    sites = np.indices((4, 5)).reshape(2, 20).T
    distance = abs(sites[:, None] - sites)
    if boundary == "periodic":
        distance = np.minimum(distance, (4, 5) - distance)
    expected = [landscape(energy.ravel(), distance.sum(2) == 1) for energy in stack]
    assert properties("walk --potential stack.npy --boundary", boundary) == expected


def test_properties_of_a_chain_are_those_of_its_stationary_distribution():
    random = np.random.default_rng(3)
    for _ in range(5):
        weight = np.exp(random.integers(0, 3, 30) / 3)
        links = np.triu(random.random((30, 30)) * ((random.random((30, 30)) < 0.03) | (np.eye(30, k=1) > 0)), 1)
        np.save("rates.npy", (links + links.T) / weight[:, None])
        assert properties("chain rates.npy") == [landscape(-np.log(weight / weight.sum()), links + links.T > 0)]


def test_a_qubo_keeps_its_own_energy():
    Path("qubo.txt").write_text("0 0 -1\n1 1 -2\n0 1 5\n")
    assert properties("ising qubo.txt -T 1 --energy qubo --format edges") == [(-2, 2)]


def test_properties_come_last_and_resume():
    job = "sk -N 10 --levels 2 --certify -o rows.csv"
    teq(job, "--properties", "--samples", 2)
    teq(job, "--properties", "--samples", 4)
    header, *rows = Path("rows.csv").read_text().splitlines()
    assert header.endswith("status,E2,E1_lower,E1_upper,ground_energy,minima") and len(rows) == 4
    assert "--properties" in refusal(job)
    assert properties("sk -N 10 --samples 4 --max-iter 1", status=3) == properties("sk -N 10 --samples 4")


@needs_emulator
@pytest.mark.parametrize("job", ["sk -N 6 --samples 9", "walk -L 5 --samples 9"])
def test_a_gpu_gives_the_same_properties(job):
    assert properties(job, "--device", "cuda", "--threads", 4, program="teq-emulated") == properties(job)


def test_the_csv_holds_what_the_json_does():
    Path("pair.txt").write_text("0 1 1\n1 0 2\n")
    teq("sk -N 4:6 -T 0.5,1 --samples 1000 -o rows.csv")
    teq("chain pair.txt -o rows.csv --label", '=a, "b"')
    groups = json.loads(teq("stats rows.csv --json").stdout)["groups"]
    rows = rows_of(teq("stats rows.csv --csv").stdout)
    pairs = [(group, size) for group in groups for size in group["sizes"]]
    for row, (group, size) in zip(rows, pairs, strict=True):
        expected = {key: group[key] for key in ("model", "T", "rule", "disorder")} | size
        expected |= {f"group_{key}": group[key] for key in ("psi", "psi_width", "eta", "psi_width_from_eta")}
        for key in [key for key in expected if "psi" in key or "eta" in key]:
            exponent = expected[key] or {}
            expected |= {key: exponent.get("value"), f"{key}_error": exponent.get("error")}
        for key in ("group_psi", "group_psi_width", "group_eta"):
            expected |= {f"{key}_{name}": (group[key[6:]] or {}).get(name) for name in ("chi2", "dof")}
        assert row == {key: "" if value is None else str(value) for key, value in expected.items()}
    assert rows[-1]["disorder"] == '\'=a, "b"' and float(rows[0]["group_eta"]) > 0


def highest(lines, count):
    return sorted(lines, key=lambda line: -float(line.split(",")[9]))[:count]


@pytest.mark.parametrize("count", [1, 7, 1000])
def test_the_worst_rows_of_each_size_are_as_in_the_files(count):
    for seed in (1, 2):
        teq("sk -N 6,5 -T 0.5,1 --samples 200 --properties --seed", seed, "-o", f"{seed}.csv")
    header, *lines = Path("1.csv").read_text().splitlines() + Path("2.csv").read_text().splitlines()[1:]
    keys = [f"sk,{size},{temperature}," for temperature in (0.5, 1) for size in (5, 6)]
    expected = [line for key in keys for line in highest([line for line in lines if line.startswith(key)], count)]
    assert teq("stats 1.csv 2.csv 1.csv --worst", count).stdout.splitlines() == [header, *expected]
    assert teq("stats 1.csv 2.csv --sizes 5 --worst", count).stdout.count("sk,6") == 0


def test_a_sample_is_ranked_by_its_best_row_and_under_its_own_header():
    loose = teq("sk -N 9 --samples 30 --tol 0.1 --levels 2").stdout
    tight = teq("sk -N 9 --samples 15").stdout
    shown = teq("stats - --worst 30", input=loose + tight.rstrip()).stdout.splitlines()
    best = tight.splitlines()[1:] + loose.splitlines()[16:]
    assert [line for line in shown if line.startswith("sk")] == highest(best, 30)
    for line in shown:
        if line.startswith("model"):
            header = line
        assert line.count(",") == header.count(",")


def test_the_worst_of_a_summary():
    teq("sk -N 6 --samples 500 --summary all.json")
    expected = rows_of(teq("stats - --worst 20", input=teq("sk -N 6 --samples 500").stdout).stdout)
    done = teq("stats all.json --worst 25")
    assert "only its 20" in done.stderr and "warning" not in teq("stats all.json --worst 20").stderr
    for row, whole in zip(rows_of(done.stdout), expected, strict=True):
        assert (row["sample"], row["barrier"], row["iterations"]) == (whole["sample"], whole["barrier"], "")
        assert float(row["E1"]) == pytest.approx(float(whole["E1"]), rel=1e-10)


def test_rows_with_no_barrier_are_not_passed_over_in_silence():
    done = teq("stats - --worst 3", input=teq("sk -N 6 -T 1e-5 --samples 2", status=3).stdout)
    assert "2 flagged samples have no barrier" in done.stderr and done.stdout.count("\n") == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("sk -N 6 --field 0,-1", "not negative"), ("sk -N 6 --mean 1,nan", "--mean"),
        ("walk -L 5 --hurst 0:1:0.5", "below 1"),
        ("sk -N 6 --mean 1:9999 --field 1:9999", "combinations"), ("sk -N 34 --field 0,1 --dry-run --memory 1T", "33"),
        ("sk -N 33 --levels 2 --memory 9T", "E1 alone"), ("sk -N 32 --field 1 --certify --memory 9T", "E1 alone"),
        ("sk -N 6 --pick 3,,4", "--pick"), ("sk -N 6 --pick 9:3", "9:3"), ("sk -N 6 --pick -1", "-1"),
        ("sk -N 6 --pick 1.5", "1.5"), ("sk -N 6 --pick 1:9:0", "1:9:0"), ("sk -N 6 --pick 0:1e12:2", "too many"),
        (f"sk -N 6 --pick 0:9,10:{2**64 - 1}", "too many"), ("sk -N 6 --pick 10 --samples 10", "outside"),
        ("sk -N 6 --pick 2 --first 3", "outside"), ("sk -N 6 --properties --summary a.json", "keeps no rows"),
        ("stats rows.csv --csv --json", "give one"), ("stats rows.csv --worst 3 --csv", "give one"),
        ("stats rows.csv --worst 0", "--worst"),
    ],
)  # fmt: skip
def test_a_wrong_call_names_its_cause(line, cause):
    assert cause in refusal(line)
