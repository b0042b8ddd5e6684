"""The CUDA back end under the emulator, and the emulator itself."""

import json
import re
from pathlib import Path

import pytest
from running import BUILD, SANITIZED, WORTH_A_GPU, levels, needs_emulator, refusal, rows_of, run, teq

pytestmark = needs_emulator
PLANTED = str(BUILD / "tests" / "planted")
DESCENDING = {"TEQ_EMULATOR_DESCENDING": "1"}


def emulated(line, *more, **options):
    return teq(line, *more, program="teq-emulated", **options)


def test_planted_faults_are_caught():
    for order in ({}, DESCENDING):
        run([PLANTED], env=order)
    assert "63 of 64" in run([PLANTED, "race"], status=1, env=DESCENDING).stdout
    assert "64 of 64" in run([PLANTED, "missing-wait"], status=1).stdout
    assert "parted at a barrier" in run([PLANTED, "divergence"], status=None).stderr
    for fault in ("overrun", "host-access"):
        done = run([PLANTED, fault], status=None)
        assert done.returncode == -11 or "SEGV" in done.stderr
    for fault in ("grid", "block"):
        assert run([PLANTED, fault], status=1, env={"ASAN_OPTIONS": "detect_leaks=0"}).stdout == ""
    if SANITIZED:
        assert "use-after-poison" in run([PLANTED, "shared-overrun"], status=1).stderr


@pytest.mark.skipif(SANITIZED, reason="one sanitizer at a time")
def test_races_are_found_even_where_they_do_no_harm():
    for sound in ("nothing", "sum"):
        run([PLANTED + "_watched", sound])
    for fault in ("race", "early-look", "two-blocks"):
        run([PLANTED, fault])
        assert "a data race" in run([PLANTED + "_watched", fault], status=None).stderr


def kernels_of(line, *more, **options):
    """Runs teq, and gives the kernels that it launched."""
    Path("kernels.log").unlink(missing_ok=True)
    done = emulated(line, *more, env={"TEQ_EMULATOR_LOG": "kernels.log"}, **options)
    return set(Path("kernels.log").read_text().split()[::2]), done


def test_a_report_runs_every_kernel_and_tells_of_each_device():
    launched, _ = kernels_of("bench -N 6 -L 3 --seconds 0.01 --report page.txt")
    kernels = set(re.findall(r" T (kernel_\w+)", run(["nm", str(BUILD / "teq-emulated")]).stdout))
    assert len(kernels) > 50 and kernels == launched
    page = Path("page.txt").read_text()
    assert re.search(
        "== cpu.*right\n.*== cuda:0.*agree with the CPU.*times_host_cores.*--certify.*stored CSR", page, re.DOTALL
    )


def test_a_report_is_written_when_a_device_fails():
    busy = {"TEQ_EMULATOR_DEVICES": "2", "TEQ_EMULATOR_BUSY": "3"}
    emulated("bench --device cuda --report page.txt", status=1, env=busy)
    assert len(re.findall("== cuda:.*FAILED.*busy", Path("page.txt").read_text())) == 2


@pytest.mark.skipif(SANITIZED, reason="the report runs the same kernels")
@pytest.mark.parametrize(
    "job",
    [
        "sk -N 9 --disorder bimodal --samples 3",
        "sk -N 7 --levels 2 --certify",
        "sk -N 8 --certify",
        "walk -L 6 --samples 11",
        "walk --potential bowl.txt -T 0.2 --levels 4",  # its cluster of levels needs the wide basis
        "pspin -N 8 -p 3 -T 0.5",
        "rem -N 10 -T 0.2",
        "sk -N 8 --rare 10 --properties",
        "sk -N 21 --max-iter 1",
    ],
)
def test_the_check_before_a_job_runs_every_kernel_that_the_job_does(job):
    Path("bowl.txt").write_text(
        "".join(" ".join(str(x * x + (y - 2.5) ** 2) for y in range(6)) + "\n" for x in range(-3, 2))
    )
    is_cut_short = "max-iter" in job
    checked, plan = kernels_of(job.replace("--potential bowl.txt", "-L 5"), "--dry-run", *WORTH_A_GPU.split())
    launched, done = kernels_of(job, "--device", "cuda", status=3 if is_cut_short else 0)
    assert "device: cuda:0" in plan.stdout and launched <= checked
    assert is_cut_short or [float(row["E1"]) for row in rows_of(done.stdout)] == pytest.approx(levels(job), rel=2e-8)


def test_small_samples_stay_in_the_resident_kernels():
    emulated("sk -N 11 --samples 30 --device cuda", env={"TEQ_EMULATOR_LOG": "kernels.log"})
    blocks = dict(line.split() for line in Path("kernels.log").read_text().splitlines())
    assert blocks == {
        "kernel_resident_setup_small": "16",
        "kernel_resident_iteration_small": "16",
        "kernel_select": "1",
    }


def test_spins_whose_hard_samples_climb_stay_in_the_resident_kernels_too():
    launched, _ = kernels_of("lattice --shape 3x3 -T 0.3 --samples 12 --device cuda")
    assert "kernel_resident_doubles" in launched and all(re.search("resident|select", name) for name in launched)


@pytest.mark.skipif(SANITIZED, reason="too slow under the sanitizers")
def test_a_large_batch_is_written_and_tallied_in_pieces():
    job = "sk -N 6 --samples 4200 -T 0.7 --device cuda --threads 4"
    emulated(job, "--summary", "summary.json")
    teq(job.replace("cuda", "cpu"), "-o", "rows.csv")
    (got,), (wanted,) = (
        json.loads(teq(f"stats {name} --json").stdout)["groups"][0]["sizes"] for name in ("summary.json", "rows.csv")
    )
    assert got["samples"] == 4200
    for key in ("mean", "width", "skewness"):
        assert got[key] == pytest.approx(wanted[key], rel=1e-6)


@pytest.mark.skipif(SANITIZED, reason="too slow under the sanitizers")
def test_one_launch_serves_more_than_65535_samples():
    job, log = "sk -N 5 --samples 66000 -T 0.7 --method paper --max-iter 1", {"TEQ_EMULATOR_LOG": "kernels.log"}
    rows = emulated(job, "--device", "cuda", status=3, env=log).stdout.splitlines()
    assert "kernel_find_weights 66000" in Path("kernels.log").read_text()
    last = emulated(job, "--device", "cuda", "--first", 65500, "--samples", 500, status=3).stdout.splitlines()
    assert len(rows) == 66001 and rows[-500:] == last[1:]


def test_several_gpus_small_batches_and_reversed_threads_give_the_same_bytes():
    for job in ("sk -N 8 --samples 60 --device cuda", "walk -L 5 --samples 70 --device cuda"):
        rows = emulated(job).stdout
        assert emulated(job, "--memory", "400K", env=DESCENDING).stdout == rows
        done = emulated(job, "--memory", "400K", env={"TEQ_EMULATOR_DEVICES": "3"})
        assert done.stdout == rows and "cuda:2" in done.stderr


def test_a_failed_device_keeps_the_finished_rows():
    job = "sk -N 7 --samples 60 --device cuda --memory 100K"
    done = emulated(job, "-o", "rows.csv", status=1, env={"TEQ_EMULATOR_FAIL_LAUNCH": "25"})
    assert "teq: error: cuda:0 failed" in done.stderr and 1 < len(Path("rows.csv").read_text().splitlines()) < 61
    emulated(job, "-o", "rows.csv")
    assert sorted(Path("rows.csv").read_text().splitlines()) == sorted(emulated(job).stdout.splitlines())


def test_devices_are_checked_before_they_are_trusted():
    broken, none = {"TEQ_EMULATOR_FAIL_LAUNCH": "1"}, {"TEQ_EMULATOR_DEVICES": "0"}
    assert "on cuda:0" in emulated(f"sk -N 6 {WORTH_A_GPU}").stderr
    assert re.search("on cpu.*failed its check", emulated(f"sk -N 6 {WORTH_A_GPU}", env=broken).stderr)
    assert "FAILED" in emulated("devices --check", status=1, env=broken).stdout
    assert "no CUDA-capable device" in emulated("devices", env=none).stdout
    assert "no CUDA device" in refusal("sk -N 6 --device cuda", program="teq-emulated", env=none)
    assert "GPU memory" in refusal("sk -N 31 --device cuda", program="teq-emulated")
