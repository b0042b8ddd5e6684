"""What follows a run: other ensembles, chosen samples, their landscapes, and the slowest rows."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from running import refusal, rows_of, teq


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


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("sk -N 6 --field 0,-1", "not negative"), ("sk -N 6 --mean 1,nan", "--mean"),
        ("walk -L 5 --hurst 0:1:0.5", "below 1"),
        ("sk -N 6 --mean 1:9999 --field 1:9999", "combinations"), ("sk -N 32 --field 0,1 --dry-run --memory 1T", "31"),
        ("sk -N 6 --pick 3,,4", "--pick"), ("sk -N 6 --pick 9:3", "9:3"), ("sk -N 6 --pick -1", "-1"),
        ("sk -N 6 --pick 1.5", "1.5"), ("sk -N 6 --pick 1:9:0", "1:9:0"), ("sk -N 6 --pick 0:1e12:2", "too many"),
        (f"sk -N 6 --pick 0:9,10:{2**64 - 1}", "too many"), ("sk -N 6 --pick 10 --samples 10", "outside"),
        ("sk -N 6 --pick 2 --first 3", "outside"),
    ],
)  # fmt: skip
def test_a_wrong_call_names_its_cause(line, cause):
    assert cause in refusal(line)
