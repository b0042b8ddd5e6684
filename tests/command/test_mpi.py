"""teq-mpi under a real mpirun."""

import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
from running import BUILD, command, run, teq

pytestmark = pytest.mark.skipif(not (BUILD / "teq-mpi").exists() or not shutil.which("mpirun"), reason="no MPI")
# The ranks talk through shared memory, and mpirun uses loopback alone.
OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_btl": "^tcp,openib,ofi,uct",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_oob_tcp_if_include": "lo",
}


def on_ranks(line, *more):
    return ["mpirun", "--oversubscribe", "-n", "3", *command(line, *more, "--device", "cpu", program="teq-mpi")]


@pytest.mark.parametrize(
    "job",
    [
        "rem -N 6 -T 0.5 --samples 200",
        "sk -N 6,10 -T 0.3,1 --samples 3000 --levels 2",
        "walk -L 8 --samples 500 --shard 1/3 --certify --properties --start 0 --target 63",
        "sk -N 6 --samples 100 --absorbing ground --rare 5",
        "sk -N 4 --samples 60 --estimate",
    ],
)
def test_the_file_is_that_of_one_process(job):
    teq(job, "--samples", 40, "--first", 7, "-o", "ranks.csv")
    shutil.copy("ranks.csv", "alone.csv")
    run(on_ranks(job, "-o", "ranks.csv"), env=OPEN_MPI)
    teq(job, "-o", "alone.csv")
    assert Path("ranks.csv").read_text() == Path("alone.csv").read_text()


def test_a_stopped_job_resumes():
    rows = Path("rows.csv")
    process = subprocess.Popen(on_ranks("sk -N 8 --samples 1e12 -o", rows), env=os.environ | OPEN_MPI)
    while process.poll() is None and (not rows.exists() or rows.stat().st_size < 10000):
        time.sleep(0.01)
    process.send_signal(signal.SIGUSR1)
    assert process.wait(timeout=60) == 4
    job = f"sk -N 8 --samples {max(int(line.split(',')[6]) for line in rows.read_text().splitlines()[1:]) + 100}"
    run(on_ranks(job, "-o", rows), env=OPEN_MPI)
    assert sorted(rows.read_text().splitlines()) == sorted(teq(job).stdout.splitlines())


def test_an_error_is_told_once():
    Path("notes.txt").write_text("notes\n")
    for job in ("sk -N 1", "ising absent.txt -T 1", "sk -N 8 -o notes.txt"):
        assert run(on_ranks(job), status=2, env=OPEN_MPI).stderr.count("teq: error:") == 1
