"""The command line and the rows."""

import json
import os
import pty
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from running import MODELS, ROOT, SANITIZED, command, levels, refusal, rows_of, teq


def test_rows_have_the_released_form_and_order():
    done = teq("sk -N 8,6 -T 0.1:0.3:0.1 --samples 2,1 --first 4294967301 --field 0.5 --levels 2")
    assert done.stdout.startswith(
        "model,size,T,rule,disorder,source,sample,E1,t_eq,barrier,rel_error,iterations,status,E2\n"
        "sk,8,0.1,metropolis,gaussian field=0.5,1,4294967301,"
    )
    rows = rows_of(done.stdout)
    assert [(row["size"], row["T"]) for row in rows] == [
        (n, t) for n, count in (("8", 2), ("6", 1)) for t in ("0.1", "0.2", "0.3") for _ in range(count)
    ]
    for row in rows:
        assert float(row["t_eq"]) * float(row["E1"]) == pytest.approx(1, rel=2e-11)
        assert float(row["barrier"]) == pytest.approx(-np.log(float(row["E1"])), abs=1e-9)


def test_rows_are_the_same_bytes_however_the_job_is_split():
    for job in ("sk -N 7,10 --samples 300", "walk -L 9 --samples 50"):
        whole = teq(job, "--threads", 1).stdout
        assert teq(job, "--threads", 3).stdout == teq(job, "--memory", "600K").stdout == whole
        parts = [teq(job, "--shard", f"{i}/7").stdout.splitlines()[1:] for i in range(7)]
        assert sorted(sum(parts, [])) == sorted(whole.splitlines()[1:])
        assert set(parts[3]) < set(teq(job, "--shard", "3/7", "--samples", 400).stdout.splitlines())


@pytest.mark.skipif(SANITIZED, reason="too slow under the sanitizers")
def test_the_ensembles_have_their_known_barriers():
    known = {"sk -N 8 --samples 1e5": (4.587, 0.002, 1.56), "walk -L 10 --samples 1e4": (3.320, 0.005, 0.520)}
    for job, (mean, error, width) in known.items():
        (size,) = json.loads(teq("stats - --json", input=teq(job).stdout).stdout)["groups"][0]["sizes"]
        assert size["flagged"] == 0
        assert size["mean"] == pytest.approx(mean, abs=3 * np.hypot(error, size["mean_error"]))
        assert size["width"] == pytest.approx(width, abs=0.005 + 3 * size["width_error"])


@pytest.mark.parametrize(
    ("job", "reader"),
    [
        ("sk -N 3 --disorder bimodal --mean 1", "ising -T 0.5"),
        ("sk -N 9 --field 1", "ising -T 0.5"),
        ("walk -L 6", "walk --potential"),
    ],
)
def test_exported_samples_read_back_to_the_same_level(job, reader):
    made = levels(job, "--samples", 4, "--export", "out/deep")
    assert levels(reader, *sorted(Path("out/deep").iterdir())) == pytest.approx(made, rel=2e-8)


@pytest.mark.skipif(SANITIZED, reason="too slow under the sanitizers")
def test_an_even_second_level_is_not_passed_over():
    """In a few of each thousand samples, its mode is one that only a start's noise reaches."""
    rows = rows_of(teq("sk -N 7 -T 0.5 --levels 2 --samples 3000 --export out").stdout)
    states = np.arange(128)
    spins = 1 - 2 * (states[:, None] >> np.arange(7) & 1)
    are_neighbours = spins @ spins.T == 7 - 2
    files = sorted(Path("out").iterdir(), key=lambda path: int(re.findall(r"\d+", path.stem)[-1]))
    for row, file in zip(rows, files, strict=True):
        energy = -np.einsum("xi,ij,xj->x", spins, np.loadtxt(file), spins) / 2 / 0.5
        rise = energy[None, :] - energy[:, None]
        leaving = (are_neighbours * np.exp(-np.maximum(rise, 0))).sum(1)
        symmetric = np.diag(leaving) - are_neighbours * np.exp(-abs(rise) / 2)
        assert float(row["E2"]) == pytest.approx(np.linalg.eigvalsh(symmetric)[2], rel=1e-8)


def test_vectors_are_arrays_with_labels_beside_them():
    Path("named.txt").write_text("b a 1\na b 2\nb c 3\nc b 1\n")
    (row,) = rows_of(teq("chain named.txt --levels 2 --vectors out").stdout)
    vectors = np.load(next(Path("out").glob("chain_3_*_0.npy")))
    assert next(Path("out").glob("*.labels.txt")).read_text() == "a\nb\nc\n"
    hamiltonian = np.array([[2, -(2**0.5), 0], [-(2**0.5), 4, -(3**0.5)], [0, -(3**0.5), 1]])
    assert vectors @ hamiltonian @ vectors.T == pytest.approx(
        np.diag([0, float(row["E1"]), float(row["E2"])]), abs=1e-9
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("sk", "-N"), ("sk -N 1", "-N"), ("sk -N 8x", "8x"), ("sk -N 12:8", "12:8"), ("sk -N 8 -T 0", "-T"),
        ("sk -N 8 -T nan", "-T"), ("sk -N 8 --samples -3", "samples"), ("sk -N 8 --samples 1,2", "2 counts"),
        ("sk -N 8 --rule metroplis", "metropolis"), ("sk -N 60", "at most"), ("sk -N 26 --memory 100M", "memory"),
        ("sk -N 8 --hurst 0.3", "does not apply"), ("sk -N 8 --shard 3/3", "shard"), ("sk -N 2 --levels 4", "only 3"),
        ("sk -N 8 --first 18446744073709551615 --samples 2", "64-bit"), ("sk -N 8 --retry", "-o"),
        ("sk -N 8 --device tpu", "tpu"), ("sk -N 8 -o no/such/rows.csv", "no/such"), ("sk -N 8 --tol", "needs a value"),
        ("walk -L 10 --hurst 1.5", "hurst"), ("walk -L 1000 --memory 50M", "memory"),
        ("ising absent.txt -T 1", "absent.txt"),
        ("ising absent.txt", "-T"), ("chain --minima a", "--saddles"), ("spin", "unknown command"),
    ],
)  # fmt: skip
def test_a_wrong_call_names_its_cause(line, cause):
    assert cause in refusal(line)


def test_flagged_rows_are_kept_and_set_the_status():
    done = teq("sk -N 10 --max-iter 2 --samples 3", status=3)
    assert [row["status"] for row in rows_of(done.stdout)] == 3 * ["max-iter"]


def test_a_users_text_stays_text():
    Path('=a,"b"\n.txt').write_text("0 1 1\n")
    (row,) = rows_of(teq("ising -T 1 --label", "@SUM(1)", '=a,"b"\n.txt').stdout)
    assert row["disorder"] == "'@SUM(1)" and row["source"].startswith('\'=a,"b"?.txt@') and row["status"] == "ok"


def test_a_dry_run_plans_and_touches_nothing():
    plan = teq("sk -N 24 --dry-run -o rows.csv --vectors out").stdout
    assert "peak memory" in plan and not os.listdir()


def test_a_terminal_gets_a_bar_and_the_closing_table():
    ours, theirs = pty.openpty()
    with subprocess.Popen(command("sk -N 6:10:2 --samples 300 -o rows.csv"), stderr=theirs):
        shown = b""
        while b"psi = 0." not in shown:
            shown += os.read(ours, 4096)
    assert re.search(rb"\rsize 6 T 0.5 \[=* *\]", shown) and b"mean barrier" in shown


def test_the_manual_names_every_option():
    pages = [(ROOT / "docs" / name).read_text().replace("\\-", "-") for name in ("command-line.md", "teq.1")]
    for name in (*MODELS, "stats", "bench", "devices"):
        for option in re.findall(r"^  (-[\w-]+)", teq(f"{name} --help").stdout, re.M):
            assert all(re.search(rf"{option}(?![a-z-])", page) for page in pages), option


def test_bench_reports_each_figure():
    (device,) = json.loads(teq("bench -N 8 -L 6 --seconds 0.2 --device cpu --json").stdout)["devices"]
    assert all(device[key] for key in ("sk", "walk", "jobs", "bandwidth", "operator", "stored", "batches"))
    iterations = {row["job"]: row["iterations"] for row in device["jobs"]}
    assert iterations["sk --levels 2"] > 2 * iterations["sk --properties"] > 0
    assert "stored CSR" in teq("bench -N 8 -L 6 --seconds 0.2 --device cpu").stdout
    assert re.match(r"cpu .*: ok\n", teq("devices --check").stdout)


@pytest.mark.parametrize("job", ["sk -N 9 -T 0.3,1 --samples 20", "walk -L 12 -T 0.05 --samples 9 --levels 2"])
def test_certified_rows_gain_narrow_bounds_and_resume(job):
    teq(job, "--certify", "--samples", 3, "-o", "rows.csv")
    teq(job, "--certify", "-o", "rows.csv")
    text = Path("rows.csv").read_text()
    assert text.splitlines()[0] == teq(job).stdout.splitlines()[0] + ",E1_lower,E1_upper"
    assert sorted(text.splitlines()) == sorted(teq(job, "--certify").stdout.splitlines())
    tight = {(row["T"], row["sample"]): float(row["E1"]) for row in rows_of(teq(job, "--tol", 1e-12).stdout)}
    for row in rows_of(text):
        lower, upper, level = float(row["E1_lower"]), float(row["E1_upper"]), tight[row["T"], row["sample"]]
        assert lower <= level * (1 + 1e-11) and level * (1 - 1e-11) <= upper <= lower * (1 + 1e-8)
    assert "--certify" in refusal(job, "-o", "rows.csv")


def test_an_unproven_row_is_flagged_and_keeps_true_bounds():
    done = teq("sk -N 8 -T 0.01 --certify", status=3)
    (row,) = rows_of(done.stdout)
    assert row["status"] == "unproven"
    assert float(row["E1_lower"]) <= levels("sk -N 8 -T 0.01")[0] <= float(row["E1_upper"]) * (1 + 1e-8)
    assert json.loads(teq("stats - --json", input=done.stdout).stdout)["groups"][0]["flagged"] == 1


def test_the_bounds_of_a_transition_matrix_are_implied_rates():
    Path("steps.txt").write_text("0.75 0.25\n0.5 0.5\n")
    (row,) = rows_of(teq("chain steps.txt --lag 10 --certify").stdout)
    assert float(row["E1_lower"]) <= np.log(4) / 10 <= float(row["E1_upper"]) <= float(row["E1_lower"]) * (1 + 1e-8)
