"""--observable, --times, --curves, --quench and --statics: their rows and files, resuming, and what is refused."""

import json
from pathlib import Path

import numpy as np
import pytest
from running import SANITIZED, needs_emulator, refusal, rows_of, teq

CHAIN = "a b 1\nb a 2\nb c 3\nc b 1\n"


def numbers(line, *more, **options):
    rows = rows_of(teq(line, *more, **options).stdout)
    return np.array([[float(row[name] or "nan") for name in list(row)[13:]] for row in rows])


def test_columns_are_appended_with_the_times_as_they_were_typed():
    plain, full = (
        teq(f"sk -N 6 --properties {more}").stdout.splitlines()
        for more in ("", "--times 0.50,1e3,0:4:2 --observable energy --statics")
    )
    added = "free_energy,mean_energy,heat_capacity,q2,tau_int,slow_share,C(0.50),C(1e3),C(0),C(2),C(4)"
    assert full[0] == f"{plain[0]},{added}" and full[1].split(",")[7:10] == plain[1].split(",")[7:10]
    assert (
        teq("sk -N 6 --observable energy --quench uniform --times 1").stdout.split("\n")[0].endswith("slow_share,A(1)")
    )
    assert teq("sk -N 6 --absorbing 0 --start 9 --times 1").stdout.split("\n")[0].endswith("status,mfpt,S(1)")


def test_a_curves_file_is_a_short_sum_that_gives_the_row():
    (row,) = rows_of(teq("sk -N 12 --observable spins --times 0.3,50 --curves out").stdout)
    (path,) = Path("out").glob("*_0.curve.csv")
    assert path.read_text().startswith("timescale,amplitude\n")
    scales, amplitudes = np.loadtxt(path, delimiter=",", skiprows=1).T
    assert len(scales) < 20 and scales[0] == pytest.approx(float(row["t_eq"]), rel=1e-7)
    for time in (0.3, 50):
        assert amplitudes @ np.exp(-time / scales) == pytest.approx(float(row[f"C({time})"]), abs=1e-6)


def test_a_job_resumes_and_keeps_each_observable_apart():
    job = "sk -N 6 --times 1,10 --curves out -o rows.csv --observable"
    teq(job, "energy", "--samples", 3)
    next(Path("out").iterdir()).unlink()
    teq(job, "energy", "--samples", 5), teq(job, "overlap", "--samples", 2)
    whole = [
        teq(f"sk -N 6 --times 1,10 --observable {more}").stdout
        for more in ("energy --samples 5", "overlap --samples 2")
    ]
    assert rows_of(Path("rows.csv").read_text()) == rows_of(whole[0]) + rows_of(whole[1])
    assert len(list(Path("out").iterdir())) == 7
    assert "--times" in refusal(job.replace("1,10", "1,20"), "energy")


def test_a_row_is_the_same_bytes_for_any_threads_and_batch():
    for job in ("sk -N 7 -T 0.15 --observable overlap --quench uniform", "walk -L 6 --observable position"):
        job += " --times 1,100 --statics --samples 9"
        rows = teq(job, "--threads", 1).stdout
        assert teq(job, "--threads", 3).stdout == rows and teq(job, "--pick", 8).stdout.split("\n")[1] in rows


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n-2\n7\n",
        "1.5,-2,7\n",
        "value\n1.5\n-2\n7\n",
        "c 7\na 1.5\nb -2\n",
        "state;value\r\nb;-2\r\nc;7\r\na;1,5\r\n",
        ",value\n0,1.5\n1,-2\n2,7\n",
        "b,a,c\n-2,1.5,7\n",
    ],
)
def test_an_observables_file_may_be_a_list_or_go_by_label(text):
    Path("chain.txt").write_text(CHAIN), Path("own.csv").write_bytes(text.encode())
    starts = [numbers(f"chain chain.txt --observable own.csv --times 0 --quench {state}")[0, -1] for state in "abc"]
    assert starts == pytest.approx([1.5, -2, 7], abs=1e-9)


def test_too_few_iterations_flag_the_row_and_leave_its_curve_empty():
    (row,) = rows_of(teq("walk -L 30 --observable energy --times 1 --max-iter 100 --curves out", status=3).stdout)
    assert row["status"] == "max-iter" and row["E1"] and row["tau_int"] == row["C(1)"] == row["rel_error"] == ""
    assert next(Path("out").iterdir()).read_text() == "timescale,amplitude\n"


def test_28_spins_fit_a_workstations_card():
    for more in ("--observable spins --statics", "--observable energy --times 1"):
        assert "cuda:0" in teq(f"sk -N 28 {more} --device cuda --memory 6G --dry-run").stdout


def test_statistics_take_each_sample_once_and_leave_out_what_is_missing():
    teq("walk -L 5 --samples 30 --statics --observable energy --times 2 --tol 1e-4 -o rows.csv")
    rows = rows_of(Path("rows.csv").read_text())
    Path("resaved.csv").write_text(Path("rows.csv").read_text().replace("C(2)", "C.2."))
    (size,) = json.loads(teq("stats rows.csv resaved.csv --json").stdout)["groups"][0]["sizes"]
    values = np.array([float(row["C(2)"]) for row in rows])
    assert size["means"]["C(2)"] == pytest.approx(
        {"value": values.mean(), "error": values.std(ddof=1) / 30**0.5, "samples": 30}
    )
    assert size["means"]["q2"] == {"value": None, "error": None, "samples": 0}
    assert f"{values.mean():.7g}" in teq("stats resaved.csv").stdout.split("C(2)")[1].split("\n")[0]


@needs_emulator
@pytest.mark.skipif(SANITIZED, reason="too slow under the sanitizers")
@pytest.mark.parametrize(
    "job",
    [
        "sk -N 10 --observable overlap --statics --samples 3",
        "sk -N 5 --observable spins --rule glauber --field 0.2 --samples 3",
        "sk -N 6 -T 0.1 --observable energy --quench uniform --samples 3",
        "rem -N 6 -T 0.7 --observable own.txt --quench ground --statics --samples 3",
        "walk -L 8 --observable position --statics --samples 3",
        "walk -L 5 --absorbing 0 --start 24 --samples 3",
        "chain chain.txt --observable energy --quench c",
    ],
)
def test_a_gpu_agrees(job):
    Path("chain.txt").write_text(CHAIN), np.savetxt("own.txt", np.sin(np.arange(64)))
    job += " --times 0.5,30 --device"
    on_gpu = numbers(job, "cuda", program="teq-emulated", env={"TEQ_EMULATOR_DESCENDING": "1"})
    assert on_gpu == pytest.approx(numbers(job, "cpu"), rel=2e-8, abs=1e-7, nan_ok=True)


@pytest.mark.parametrize(
    ("job", "words"),
    [
        ("sk -N 6 --times 1", "give --observable"),
        ("sk -N 6 --absorbing 0 --curves out", "--absorbing with --start"),
        ("sk -N 6 --quench uniform --times 1", "needs an --observable"),
        ("sk -N 6 --observable energy --quench uniform", "needs --times or --curves"),
        ("sk -N 6 --observable spins --quench ground --times 1", "one value for each state"),
        ("sk -N 6 --observable energy --quench 64 --times 1", "no state '64'"),
        ("sk -N 6 --observable energy --absorbing 0", "with --absorbing"),
        ("sk -N 6 --absorbing 0,1 --start 1", "the absorbing states overlap"),
        ("sk -N 6 --observable energy --times=-1", "not negative"),
        ("sk -N 6 --observable energy --times 1,1.0", "twice"),
        ("sk -N 6 --observable energy --times 0:2000", "at most 1024"),
        ("sk -N 6 --observable enregy", "nor is it energy"),
        ("sk -N 6 --observable position", "only a walk"),
        ("walk -L 4 --observable spins", "only spins"),
        ("sk -N 6 --observable magnetisation --rare 5", "rare samples"),
        ("sk -N 6 --observable energy --estimate", "an estimate does not go"),
        ("sk -N 6 --statics --summary out.json", "--summary"),
        ("sk -N 33 --observable energy", "at most 32 spins"),
        ("sk -N 33 --statics --memory 500G --dry-run", "statics"),
        ("sk -N 30 --observable flat.txt", "it has 4 values"),
        ("sk -N 3 --observable flat.txt", "it has 4 values, and there are 8 states"),
        ("sk -N 2 --observable flat.txt", "the same on all states"),
        ("chain chain.txt --statics", "does not apply"),
        ("chain chain.txt --absorbing b --start a,c", "start from each part"),
    ],
)
def test_what_makes_no_sense_is_refused(job, words):
    Path("chain.txt").write_text(CHAIN), Path("flat.txt").write_text("2\n2\n2\n2\n")
    assert words in refusal(job)
