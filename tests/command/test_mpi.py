"""teq-mpi under a real mpirun."""

import os
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from running import BUILD, ROOT, command, run, teq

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
        "sk -N 6 --samples 60 --statics --levels 2 --observable spins --times 1,9 --curves out",
    ],
)
def test_the_file_is_that_of_one_process(job):
    teq(job, "--samples", 40, "--first", 7, "-o", "ranks.csv")
    shutil.copy("ranks.csv", "alone.csv")
    run(on_ranks(job, "-o", "ranks.csv"), env=OPEN_MPI)
    teq(job, "-o", "alone.csv")
    assert Path("ranks.csv").read_text() == Path("alone.csv").read_text()


def test_stacks_are_shared_out():
    np.save("moves.npy", [(x, x + 1) for x in range(5)])
    np.save("U.npy", np.random.default_rng(1).normal(size=(40, 6)))
    np.save("K.npy", np.random.default_rng(1).random((7, 1, 5)) * (1 - np.eye(5)))
    for job in ("graph moves.npy --energies U.npy -T 1", "chain K.npy"):
        assert run(on_ranks(job), env=OPEN_MPI).stdout == teq(job).stdout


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


def test_the_ranks_of_a_node_share_its_memory():
    def room_in(error):
        return float(re.search(r"and (\S+) GiB is", error)[1])

    job = "sk -N 31 --field 1 --levels 256 --vectors v"
    assert room_in(run(on_ranks(job), status=2, env=OPEN_MPI).stderr) < 0.4 * room_in(teq(job, status=2).stderr)


def descendants(pid):
    children = [
        int(child) for task in Path(f"/proc/{pid}/task").iterdir() for child in (task / "children").read_text().split()
    ]
    return children + [further for child in children for further in descendants(child)]


def wait_until(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.01)


def has_rows():
    return Path("rows.csv").exists() and Path("rows.csv").stat().st_size > 10000


def test_openmp_does_not_bind_all_ranks_to_one_core():
    arguments = on_ranks("sk -N 8 --samples 1e12 -o rows.csv")
    process = subprocess.Popen(
        ["mpirun", "--bind-to", "none", *arguments[1:]], env=os.environ | OPEN_MPI | {"OMP_PROC_BIND": "true"}
    )
    try:
        wait_until(has_rows, process)
        cores = [os.sched_getaffinity(rank) for rank in descendants(process.pid)]
    finally:
        process.send_signal(signal.SIGUSR1)
    assert process.wait(timeout=60) == 4 and cores == [os.sched_getaffinity(0)] * 3


# Saving takes longer than mpirun waits, as on a cluster's disks.
SLOW_DISK = '#include <unistd.h>\nint fsync(int file) { return access("stopping", F_OK) ? 0 : 0 * sleep(4); }\n'
LONG_JOB = "sk -N 22 -T 0.2 --method paper --tol 1e-12 --checkpoint-every 1000 --threads 1 --device cpu"


def begin_long_job(arguments, **environment):
    Path("slow.c").write_text(SLOW_DISK)
    run([os.environ.get("CC", "cc"), "-shared", "-fPIC", "slow.c", "-o", "slow.so"])
    environment |= {"LD_PRELOAD": str(Path("slow.so").resolve()), "TEQ_CHECKPOINTS": "saved"}
    with open("said", "w") as said:
        process = subprocess.Popen(
            arguments, env=os.environ | OPEN_MPI | environment, stderr=said, start_new_session=True
        )
    wait_until(lambda: "teq: on cpu" in Path("said").read_text(), process)
    time.sleep(0.5)
    Path("stopping").touch()
    return process


def saved_files():
    return [path.suffix for path in Path("saved").iterdir()]


def test_ctrl_c_on_mpirun_still_saves():
    process = begin_long_job(on_ranks(LONG_JOB, "--checkpoint", "saved"))
    process.send_signal(signal.SIGINT)
    process.wait(timeout=60)
    assert saved_files() == [".part"]
    with subprocess.Popen(process.args, env=os.environ | OPEN_MPI, stderr=subprocess.PIPE, text=True) as resumed:
        told = next((line for line in resumed.stderr if "checkpoint" in line), "")
        resumed.send_signal(signal.SIGUSR1)
        resumed.communicate()
    assert "is taken up" in told


@pytest.mark.parametrize("script", ["array", "mpi"])
@pytest.mark.parametrize("to_all", [False, True])
def test_a_slurm_script_outlasts_the_save(script, to_all):
    programs = {"TEQ": str(BUILD / "teq"), "TEQ_MPI": str(BUILD / "teq-mpi")}
    slurm = {"SLURM_ARRAY_TASK_ID": "0", "SLURM_ARRAY_TASK_COUNT": "1"}
    process = begin_long_job(["bash", ROOT / f"scripts/slurm/{script}.sbatch", *LONG_JOB.split()], **programs, **slurm)
    for pid in [process.pid, *(descendants(process.pid) if to_all else [])]:
        os.kill(pid, signal.SIGTERM)
    process.wait(timeout=60)
    assert saved_files() == [".checkpoint"]
