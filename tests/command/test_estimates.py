"""--estimate: its rows, how they are kept apart from exact ones, and their statistics."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from running import SANITIZED, needs_emulator, refusal, rows_of, teq

JOB = "sk -N 8 --samples 3"
HEADER = "model,size,T,rule,disorder,source,sample,E1,t_eq,barrier,rel_error,iterations,status\n"


def statuses(path):
    return [row["status"] for row in rows_of(Path(path).read_text())]


def only_size(*files, **options):
    return json.loads(teq("stats --json", *files, **options).stdout)["groups"][0]["sizes"][0]


def test_a_row_is_an_estimate_and_a_success():
    done = teq("lattice --shape 3x3 -T 0.5 --field 0.5 --rule glauber --estimate")
    (row,), (exact,) = (
        rows_of(done.stdout),
        rows_of(teq("lattice --shape 3x3 -T 0.5 --field 0.5 --rule glauber").stdout),
    )
    assert row["status"] == "estimate" and "are estimates" in done.stderr and "warning" not in done.stderr
    assert (
        abs(float(row["barrier"]) - float(exact["barrier"])) < float(row["rel_error"])
        and 0.01 < float(row["rel_error"]) <= 0.05
    )


@pytest.mark.skipif(SANITIZED, reason="too slow under the sanitizers")
def test_64_spins_come_back_from_a_file_as_the_same_row():
    job = ["-T", 0.5, "--estimate", "--tol", 0.3]
    (drawn,) = rows_of(
        teq(
            "lattice --shape 8x8 --mean 0.05 --spread 0.01 --field 1.5 --export out", *job, "--max-iter", 6, status=3
        ).stdout
    )
    (read,) = rows_of(teq("ising", *Path("out").iterdir(), *job, "--max-iter", 6, status=3).stdout)
    assert read["size"] == "64" and read["iterations"] == drawn["iterations"] and read["status"] == "max-iter"
    (drawn,) = rows_of(teq("sk -N 33 -T 0.3 --estimate --tol 0.3 --export sk").stdout)
    (read,) = rows_of(teq("ising -T 0.3 --estimate --tol 0.3", *Path("sk").iterdir()).stdout)
    assert float(read["barrier"]) == pytest.approx(float(drawn["barrier"]), abs=1e-6)


@pytest.mark.skipif(SANITIZED, reason="too slow under the sanitizers")
def test_cold_rings_whose_far_spins_have_valleys_of_their_own():
    """Under Glauber's rule their mean spins obey linear equations. Early cores lack part of the pass, and drift."""
    bonds, ahead = np.random.default_rng(1).normal(size=(12, 28))[[0, 6, 9], :, None], np.roll(np.eye(28), 1, axis=1)
    alike, unlike = (np.tanh((bonds + sign * np.roll(bonds, 1, axis=1)) / 0.25) / 2 for sign in (1, -1))
    levels = 1 - np.linalg.eigvals((alike + unlike) * ahead + (alike - unlike) * ahead.T).real.max(axis=1)
    np.save("rings.npy", bonds * ahead + (bonds * ahead).transpose(0, 2, 1))
    rows = rows_of(teq("ising rings.npy -T 0.25 --rule glauber --estimate --max-iter 450").stdout)
    for row, level in zip(rows, levels, strict=True):
        assert abs(float(row["barrier"]) + np.log(level)) < 2 * float(row["rel_error"])


def test_sizes_that_cannot_fit_point_to_it():
    np.save("large.npy", np.ones((40, 40)))
    for job in (
        "sk -N 40",
        "sk -N 32 --field 1",
        "sk -N 30 --memory 1G",
        "lattice --shape 6x6 -T 1",
        "ising large.npy -T 1",
    ):
        assert "--estimate" in refusal(job)
    assert "--estimate" not in refusal("rem -N 30 -T 1 --memory 1G")
    assert "64" in refusal("sk -N 65 --estimate") and "64" in refusal("lattice --shape 9x8 -T 1 --estimate")
    assert "peak memory" in teq("sk -N 64 --estimate --dry-run").stdout


def test_what_it_cannot_give_is_refused():
    for option in ("--levels 2", "--certify", "--vectors v", "--properties", "--rare 5", "--rule symmetric",
                   "--method paper", "--absorbing ground", "--start ground --target mirror"):  # fmt: skip
        said = refusal(f"sk -N 8 --estimate {option}").partition("an estimate does not go with")[2]
        assert option.split()[0].lstrip("-") in said
    assert "does not apply" in refusal("rem -N 8 -T 1 --estimate")


def test_resuming_and_shards_give_the_same_rows():
    whole = teq(JOB, "--estimate").stdout
    for shard in ("1/2", "0/2"):
        teq(JOB, "--estimate", "--shard", shard, "-o", "rows.csv")
    assert "has 3 of the samples" in teq(JOB, "--estimate", "-o", "rows.csv").stderr
    assert sorted(Path("rows.csv").read_text().splitlines()) == sorted(whole.splitlines())
    assert "miss --tol" in teq(JOB, "--estimate", "--tol", 0.01, "-o", "rows.csv").stderr
    teq(JOB, "--estimate", "--tol", 0.01, "-o", "rows.csv", "--retry")
    assert [float(row["rel_error"]) <= 0.01 for row in rows_of(Path("rows.csv").read_text())] == [True] * 3


def test_an_estimate_never_stands_in_for_an_exact_row():
    teq("sk -N 8 --estimate --max-iter 1 -o rows.csv", status=3)
    teq(JOB, "--estimate", "-o", "rows.csv", status=3)
    teq(JOB, "--tol", 0.5, "-o", "rows.csv")
    assert statuses("rows.csv") == ["max-iter", "estimate", "estimate", "ok", "ok", "ok"]
    teq(JOB, "--estimate", "--retry", "-o", "rows.csv")
    assert sorted(statuses("rows.csv")) == ["estimate"] * 3 + ["ok"] * 3
    size = only_size("rows.csv")
    assert (size["samples"], size["estimated"], size["flagged"]) == (3, 0, 0)

    teq(JOB, "--estimate", "--summary", "estimates.json")
    teq(JOB, "--summary", "exact.json")
    assert "are estimates" in refusal(JOB, "--summary", "estimates.json")
    assert "are exact" in refusal(JOB, "--estimate", "--summary", "exact.json")
    assert only_size("estimates.json", "exact.json")["estimated"] == 0
    assert only_size("estimates.json", "rows.csv")["estimated"] == 3


def test_a_summary_keeps_what_its_rows_would():
    teq("sk -N 8 --estimate --samples 2 --summary s.json")
    teq(JOB, "--estimate", "--summary", "s.json")
    assert json.loads(Path("s.json").read_text())["version"] == 3
    summary, rows = only_size("s.json"), only_size("-", input=teq(JOB, "--estimate").stdout)
    assert summary["estimated"] == 3 and summary["flagged"] == 0
    for key in ("mean", "width", "stated_error"):
        assert summary[key] == pytest.approx(rows[key], rel=0.01)
    assert rows_of(teq("stats s.json --worst 1").stdout)[0]["status"] == "estimate"


def test_the_width_allows_for_the_errors():
    random, count = np.random.default_rng(1), 20000
    errors = random.uniform(0.5, 1.5, count)
    barriers = random.normal(8, 0.7, count) + random.normal(0, errors / 2)
    rows = (f"sk,40,0.5,metropolis,gaussian,1,{k},,,{barriers[k]},{errors[k]},9,estimate\n" for k in range(count))
    Path("rows.csv").write_text(HEADER + "".join(rows))
    size = only_size("rows.csv")
    assert abs(size["width"] - 0.7) < 0.015 and barriers.std() > 0.85 and size["flagged"] == 0
    assert size["mean_error"] == pytest.approx(barriers.std() / count**0.5, rel=1e-3)
    assert "20000 of the samples are estimates" in teq("stats rows.csv").stdout
    assert rows_of(teq("stats rows.csv --csv").stdout)[0]["estimated"] == "20000"


def test_the_better_of_two_estimates_counts():
    rows = [
        f"sk,40,0.5,metropolis,gaussian,1,0,,,{cells}\n"
        for cells in ("9,0.2,9,estimate", "8,0.04,9,estimate", "7,0.01,9,memory")
    ]
    for order in (rows, rows[::-1]):
        assert only_size("-", input=HEADER + "".join(order))["mean"] == 8


@needs_emulator
def test_estimates_run_on_the_cpu_whatever_the_device():
    job = "sk -N 7 -T 0.7 --estimate --tol 0.5"
    done = teq(job, "--device", "cuda", program="teq-emulated")
    assert re.search("on cpu.*; no GPU, as estimates", done.stderr) and done.stdout == teq(job).stdout
