"""Nothing is lost, and nothing is counted twice, however a job ends."""

import itertools
import json
import os
import random
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
from running import SANITIZED, command, refusal, rows_of, teq

JOB = f"sk -N 8,10 --samples {600 if SANITIZED else 30000} -q"
ROWS = Path("rows.csv")


def start_and_wait_for_growth(arguments, path):
    size = path.stat().st_size if path.exists() else 0
    process = subprocess.Popen(arguments, stderr=subprocess.DEVNULL)
    while process.poll() is None and (not path.exists() or path.stat().st_size <= size):
        time.sleep(0.002)
    return process


def test_a_job_killed_at_random_ends_with_the_rows_of_an_unbroken_one():
    generator = random.Random(1)
    for number in 2 * [signal.SIGKILL, signal.SIGINT, signal.SIGKILL, signal.SIGTERM, signal.SIGUSR1]:
        process = start_and_wait_for_growth(command(JOB, "-o", ROWS), ROWS)
        time.sleep(generator.uniform(0, 0.03))
        process.send_signal(number)
        assert process.wait() in (0, -number if number == signal.SIGKILL else 4)
    teq(JOB, "-o", ROWS)
    assert sorted(ROWS.read_text().splitlines()) == sorted(teq(JOB).stdout.splitlines())


@pytest.mark.parametrize("option", ["-o", "--summary"])
def test_a_signal_stops_an_endless_job_and_a_second_writer_is_refused(option):
    process = start_and_wait_for_growth(command("sk -N 8 --samples 1e18", option, ROWS), ROWS)
    time.sleep(0.5)
    assert "another teq" in refusal("sk -N 8", option, ROWS)
    process.send_signal(signal.SIGUSR1)
    assert process.wait(timeout=60) == 4
    assert json.loads(teq("stats --json", ROWS).stdout)["groups"][0]["sizes"][0]["samples"] > 0


def test_every_torn_end_is_mended():
    whole = teq("sk -N 6 --samples 3").stdout
    for length in [*range(0, len(whole), 13), len(whole) - 1]:
        ROWS.write_text(whole[:length])
        teq("sk -N 6 --samples 3 -o", ROWS)
        assert ROWS.read_text() == whole


def test_a_full_disk_keeps_whole_rows():
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20000, 20000))

    job = "sk -N 6 --samples 900"
    assert "teq: error: cannot write" in teq(job, "-o", ROWS, status=1, preexec_fn=limit_files).stderr
    assert 19000 < len(ROWS.read_text()) <= 20000 and ROWS.read_text().endswith("\n")
    teq(job, "-o", ROWS)
    assert ROWS.read_text() == teq(job).stdout
    assert "No space" in teq(job, "-o", "/dev/full", status=1).stderr

    teq(job, "--summary", "summary.json")
    before = Path("summary.json").read_text()
    teq("sk -N 2:9 --samples 900 --summary summary.json", status=1, preexec_fn=limit_files)
    assert json.loads(Path("summary.json").read_text()) == json.loads(before)


def test_a_file_is_extended_and_gaps_are_filled():
    teq("sk -N 6 --samples 500 --shard 1/3 -o", ROWS)
    teq("walk -L 4 -o", ROWS)
    before = ROWS.read_text()
    teq("sk -N 6 --samples 700 -o", ROWS)
    assert ROWS.read_text().startswith(before)
    assert sorted(int(row["sample"]) for row in rows_of(ROWS.read_text()) if row["model"] == "sk") == list(range(700))


def test_other_content_is_left_alone():
    rows = teq("sk -N 6 --samples 2").stdout
    for content in ("notes", "a,b\n1,2\n", rows + "my notes\n", rows + "my notes", teq("sk -N 6 --levels 2").stdout):
        ROWS.write_text(content)
        for option in ("-o", "--summary"):
            assert "left as it is" in refusal("sk -N 6 --samples 3", option, ROWS)
        assert "left as it is" in refusal("stats - --histogram", ROWS, input=rows)
        assert ROWS.read_text() == content


def test_retry_replaces_poor_rows_and_nothing_else():
    job = "sk -N 9 --samples 40"
    teq("sk -N 7 --max-iter 2 -o", ROWS, status=3)
    other = ROWS.read_text()
    teq("sk -N 9 --samples 20 --max-iter 2 -o", ROWS, status=3)
    teq(job, "--tol", "1e-3", "-o", ROWS, status=3)
    assert "--retry" in teq(job, "-o", ROWS, status=3).stderr
    teq(job, "--retry", "--max-iter", 3, "-o", ROWS, status=3)
    assert [row["status"] for row in rows_of(ROWS.read_text())].count("ok") == 20
    teq(job, "--retry", "-o", ROWS)
    assert ROWS.read_text().startswith(other)
    rows = rows_of(ROWS.read_text())[1:]
    assert sorted(int(row["sample"]) for row in rows) == list(range(40))
    assert all(float(row["rel_error"]) <= 1e-8 for row in rows)


def test_a_summary_resumes_to_the_bytes_of_an_unbroken_one():
    teq("sk -N 6,8 --samples 100 --max-iter 12 --summary parts.json", status=3)
    for name in ("parts.json", "whole.json"):
        teq("sk -N 6,8 --samples 300 --max-iter 12 --summary", name, status=3)
    assert Path("parts.json").read_text() == Path("whole.json").read_text()
    rows = rows_of(teq("sk -N 6 --samples 300 --max-iter 12", status=3).stdout)
    series = json.loads(Path("whole.json").read_text())["series"][0]
    assert [item["sample"] for item in series["flagged_samples"]] == [
        int(r["sample"]) for r in rows if r["status"] != "ok"
    ]
    assert series["largest_barriers"][0]["barrier"] == max(float(row["barrier"]) for row in rows)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_kills_lose_and_double_nothing_with_checkpoints_and_vectors():
    """TEQ_KILLS makes it a long test. Below N = 13 a batch holds several samples, and has no checkpoint."""
    job = f"sk -N {13 if SANITIZED else 17} --samples 6 --levels 2 --threads 2"
    rows = sorted(teq(job, "--vectors", "whole").stdout.splitlines())
    arguments = command(f"{job} -o rows.csv --vectors modes --checkpoint saved --checkpoint-every 0.01")
    generator, kills, taken_up = random.Random(1), 0, 0
    while kills < int(os.environ.get("TEQ_KILLS", 8)) or not taken_up:
        ROWS.unlink(missing_ok=True)
        shutil.rmtree("modes", ignore_errors=True)
        for attempt in itertools.count():
            process = subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True)
            time.sleep(generator.uniform(0, 0.15 + 0.02 * attempt))
            process.send_signal(generator.choice([signal.SIGKILL, signal.SIGKILL, signal.SIGTERM]))
            said = process.communicate()[1]
            assert "warning" not in said and process.returncode in (0, 4, -signal.SIGKILL, -signal.SIGTERM)
            taken_up += "is taken up" in said
            if process.returncode == 0:
                break
            kills += 1
        assert sorted(ROWS.read_text().splitlines()) == rows
        assert contents("modes") == contents("whole") and not contents("saved")
        assert taken_up or kills < 200


def test_a_signal_saves_a_long_sample():
    job = "sk -N 16 --method paper --levels 60 --checkpoint saved -o rows.csv"
    for expected in ("stopped", "is taken up"):
        process = subprocess.Popen(command(job), stderr=subprocess.PIPE, text=True)
        assert process.stderr.readline().startswith("teq: on ")
        time.sleep(0.3)
        process.send_signal(signal.SIGUSR1)
        assert expected in process.communicate()[1] and process.returncode == 4
        assert list(contents("saved")) == ["sk_16_T0.5_metropolis_gaussian_1_0.checkpoint"]
    assert "is ignored" in teq(job, "--max-iter", 3, status=3).stderr and not contents("saved")


@pytest.mark.parametrize("store", ["-o", "--summary"])
def test_finished_samples_get_the_files_that_they_lack(store):
    job = "sk -N 6 -T 0.4,0.5 --samples 20 --shard 1/2"
    teq(job, "--vectors", "whole", "--export", "whole")
    teq(job, "--samples", 14, store, ROWS)
    teq(job, store, ROWS, "--vectors", "files", "--export", "files")
    assert contents("files") == contents("whole")
    before, paths = ROWS.read_bytes(), sorted(Path("files").iterdir())
    paths[0].unlink(), paths[-1].unlink(), paths[3].write_bytes(b"\x93NUMPY")
    paths[5].with_name(paths[5].name + ".77.part").write_text("torn")
    others = [Path("files", name) for name in ("notes.part", paths[0].name.replace("_1.npy", "_2.npy.77.part"))]
    for path in others:
        path.write_text("")
    assert "2 finished samples" in teq(job, store, ROWS, "--vectors", "files", "--export", "files").stderr
    assert contents("files") == contents("whole") | {path.name: b"" for path in others}
    assert ROWS.read_bytes() == before
