"""Nodes whose GPUs are busy, full or missing, under the emulator."""

import re
from pathlib import Path

import pytest
from running import WORTH_A_GPU, needs_emulator, refusal, rows_of, teq

pytestmark = needs_emulator
SPINS, WALKS = "sk -N 9 --samples 12", "walk -L 5 --samples 40"


def on_node(line, *more, status=0, **node):
    env = {f"TEQ_EMULATOR_{name.upper()}": str(value) for name, value in node.items()}
    return teq(line, *more, program="teq-emulated", status=status, env=env)


def assert_solved(done, job):
    rows, wanted = rows_of(done.stdout), rows_of(teq(job).stdout)
    assert [row["sample"] for row in rows] == [row["sample"] for row in wanted]
    assert [float(row["E1"]) for row in rows] == pytest.approx([float(row["E1"]) for row in wanted], rel=2e-8)


def device_of(line, *more, **node):
    return re.match("device: (cpu|cuda)", on_node(line, *more, "--dry-run", **node).stdout)[1]


@pytest.mark.parametrize(
    ("job", "device"),
    [
        ("sk -N 12 --samples 1000", "cpu"),
        ("sk -N 12 --samples 1e6", "cuda"),
        ("sk -N 20", "cpu"),
        ("sk -N 28", "cuda"),
        ("walk -L 20 --samples 1000", "cpu"),
        ("walk -L 20 --samples 1e6", "cuda"),
        ("sk -N 40 --estimate --samples 1000", "cpu"),
    ],
)
def test_auto_takes_a_gpu_only_for_a_job_that_repays_its_start(job, device):
    assert device_of(job, opened="opened.txt") == device
    assert Path("opened.txt").exists() == (device == "cuda")


def test_auto_goes_by_the_whole_job_and_not_by_the_machine():
    assert device_of("sk -N 12 --samples 20000", "--threads", 1) == "cpu"
    assert device_of("sk -N 12 --samples 20000 -T 0.5,0.55,0.6,0.65,0.7,0.75,0.8,0.85") == "cuda"
    assert device_of("sk -N 12 --samples 1e6 --shard 7/10000") == "cuda"
    job = f"sk -N 6 {WORTH_A_GPU} -o rows.csv"
    assert "on cuda:0" in on_node(job).stderr
    whole = Path("rows.csv").read_text()
    Path("rows.csv").write_text("".join(whole.splitlines(keepends=True)[:-1]))
    assert "on cuda:0" in on_node(job).stderr and Path("rows.csv").read_text() == whole


@pytest.mark.parametrize("device", ["cuda:1", "auto:1"])
def test_only_the_named_gpu_is_opened(device):
    job = f"walk -L 5 {WORTH_A_GPU}"
    done = on_node(job, "--device", device, devices=3, busy=0b001, opened="opened.txt")
    assert Path("opened.txt").read_text() == "1\n" and "on cuda:1 " in done.stderr
    assert_solved(done, job)


def test_listing_the_gpus_opens_none():
    assert "cuda:1 (emulator" in on_node("devices", devices=2, busy=0b11, opened="opened.txt").stdout
    assert not Path("opened.txt").exists()


@pytest.mark.parametrize("device", ["auto", "cuda"])
def test_a_busy_and_a_full_gpu_are_left_out(device):
    done = on_node(f"walk -L 20 {WORTH_A_GPU} -q --device", device, devices=3, busy=0b001, full=0b010)
    assert re.fullmatch(r"teq: on cuda:2 \(.*\); not cuda:0.*busy.*; not cuda:1.*(free|memory).*\n", done.stderr)
    assert_solved(done, f"walk -L 20 {WORTH_A_GPU}")


def test_a_job_that_fits_only_the_host_goes_to_the_cpu_unless_a_gpu_was_asked_for():
    done = on_node(f"walk -L 100 {WORTH_A_GPU} -q", memory=1)
    assert re.match("teq: on cpu.*; no GPU, as one sample needs .* of GPU memory", done.stderr)
    assert_solved(done, f"walk -L 100 {WORTH_A_GPU}")
    assert "GPU memory" in on_node("walk -L 100 --device cuda", memory=1, status=2).stderr


def test_only_a_chain_that_is_sent_to_a_gpu_needs_cusparse():
    Path("chain.txt").write_text("a b 1\nb a 2\nb c 3\nc b 1\n")
    done = on_node("chain chain.txt", no_cusparse=1, opened="opened.txt")
    assert re.search(r"teq: on cpu \([^;\n]*\)\n", done.stderr) and not Path("opened.txt").exists()
    assert_solved(done, "chain chain.txt")
    assert "cuSPARSE" in on_node("chain chain.txt --device cuda", no_cusparse=1, status=1).stderr
    page = on_node("bench -N 6 -L 3 --seconds 0.01 --device cuda", no_cusparse=1).stdout
    assert "no chains" in page and "matrix-free, doubles" in page and "stored CSR" not in page


def test_a_refused_allocation_makes_the_batches_smaller():
    done = on_node(WALKS, "--device", "cuda", fickle=1, grant=40)
    assert "batches were made smaller" in done.stderr and done.stdout == on_node(WALKS, "--device", "cuda").stdout


def test_a_gpu_that_refuses_all_memory_leaves_the_job_to_the_others():
    done = on_node(SPINS, "--device", "cuda", devices=2, fickle=0b01)
    assert done.stdout == on_node(SPINS, "--device", "cuda").stdout
    assert "ran out of memory" in on_node(SPINS, "--device", "cuda", fickle=1, status=1).stderr
    job = f"walk -L 60 {WORTH_A_GPU}"  # the check finds room, and the job does not
    done = on_node(job, "-q", fickle=1, grant=200)
    assert re.match("teq: on cpu.*; a worker on cuda:0 left the job", done.stderr)
    assert_solved(done, job)


def test_a_chain_with_nothing_to_share_goes_to_the_cpu():
    Path("row.txt").write_text("".join(f"{x} {x + 1} 1\n{x + 1} {x} 1\n" for x in range(200000)))
    assert re.search("device: cpu.*long row of steps", on_node("chain row.txt --device cuda --dry-run").stdout)


def test_a_login_node_plans_for_a_stated_gpu():
    job = "sk -N 30 --samples 100 --device cuda --dry-run"
    assert "state its --memory" in refusal(job, program="teq-emulated", env={"TEQ_EMULATOR_DEVICES": "0"})
    plan = on_node(job, "--memory", "80G", devices=0).stdout
    assert "cuda:0 (taken to have 80 GiB)" in plan
    assert plan.splitlines()[1:] == on_node(job, "--memory", "80G", memory=1).stdout.splitlines()[1:]
    assert "4 GiB is allowed" in on_node(job, "--memory", "4G", devices=0, status=2).stderr


def test_a_granted_gpu_that_cannot_be_seen_is_worth_a_word():
    for granted, wanted in {"0": "no GPU, as no CUDA-capable device", "": "", "-1": ""}.items():
        env = {"TEQ_EMULATOR_DEVICES": "0", "CUDA_VISIBLE_DEVICES": granted}
        said = teq(f"sk -N 6 {WORTH_A_GPU} -q", program="teq-emulated", env=env).stderr
        assert wanted in said and bool(said) == bool(wanted)
