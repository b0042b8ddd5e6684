"""Lattices of spins, p-spin glasses, random energies and tables, against what is known of them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from running import SANITIZED, levels, needs_emulator, refusal, rows_of, spin_level, teq
from test_questions import landscape, properties

TABLE = np.array([0.5, 3, 2.25, -1, 4, 0, 1.5, -2])
ENSEMBLES = ["lattice --shape 2x3 --field 0.5", "lattice --shape 3x3", "pspin -N 7 -p 3", "pspin -N 8 -p 4", "rem -N 7"]


def table_level(table, temperature):
    spins = len(table).bit_length() - 1
    return spin_level(lambda s: table[(s < 0) @ (1 << np.arange(spins))], spins, temperature)


def test_the_critical_ferromagnets():
    """From Nightingale and Bloete's eigenvalues, which are 1 - E1/N."""
    found = levels("lattice --shape 3x3,4x4 --mean 1 --spread 0 --rule glauber -T 2.269185314213022")
    assert found == pytest.approx([0.0233155338659, 0.0120709219767], rel=2e-8)


def test_glaubers_ring_and_a_lone_bond():
    found = levels("lattice --shape 9,1x9,2 --mean 1 --spread 0 --rule glauber -T 1")
    assert found == pytest.approx([1 - np.tanh(2), 1 - np.tanh(2), 1 - np.tanh(1)], rel=1e-8)


@pytest.mark.parametrize("job", ENSEMBLES)
def test_exported_samples_read_back(job):
    made = levels(job, "-T", 0.5, "--samples", 3, "--export", "out")
    files = sorted(Path("out").iterdir())
    assert levels("ising" if "lattice" in job else "energies", *files, "-T", 0.5) == pytest.approx(made, rel=2e-8)
    if "lattice" not in job:
        assert made == pytest.approx([table_level(np.load(path), 0.5) for path in files], rel=1e-7)


@needs_emulator
@pytest.mark.parametrize("job", ENSEMBLES)
def test_a_gpu_agrees(job):
    job += " -T 0.1,0.6 --samples 2"
    assert levels(job, "--device", "cuda", program="teq-emulated") == pytest.approx(levels(job), rel=2e-8)


@needs_emulator
@pytest.mark.skipif(SANITIZED, reason="too slow under the sanitizers")
@pytest.mark.parametrize("job", ["rem -N 12 -T 0.7", "rem -N 13 -T 0.7", "rem -N 10 -T 0.2"])
def test_many_basins_fit_the_least_shared_memory(job):
    small = {"program": "teq-emulated", "env": {"TEQ_EMULATOR_SHARED": "64"}}
    assert levels(job, "--device", "cuda", **small) == pytest.approx(levels(job), rel=2e-8)


@pytest.mark.skipif(SANITIZED, reason="too slow under the sanitizers")
def test_the_barrier_of_random_energies_grows_in_proportion_to_n():
    """The ground state lies at -N sqrt(ln 2), and a typical state at 0."""
    rows = teq("rem -N 6:12:2 -T 0.2 --samples 300").stdout
    (group,) = json.loads(teq("stats - --json", input=rows).stdout)["groups"]
    slopes = np.diff([size["mean"] for size in group["sizes"]]) / 2
    assert group["flagged"] == 0 and 0.5 < 0.2 * slopes.mean() / np.sqrt(np.log(2)) < 1
    assert slopes == pytest.approx(slopes.mean(), rel=0.2) and group["psi"]["value"] > 1


def test_a_family_of_shapes_is_one_group_and_no_two_shapes_share_a_row():
    shapes = "2x2,2x3,3x3,3x4,2x4,2x5,2x6,3x2,4x3,6x2,12,2x2x3,1x12"
    rows = rows_of(teq(f"lattice -T 1 --shape {shapes}").stdout)
    names = 4 * ["dim=2"] + 3 * ["shape=2xL"] + ["shape=Lx2", "shape=Lx3", "shape=Lx2", "dim=1", "dim=3", "shape=1xL"]
    assert [row["disorder"] for row in rows] == [f"gaussian {name}" for name in names]


@pytest.mark.parametrize("job", ["lattice --shape 2x2,2x3,3x3", "pspin -p 3 -N 4:8:2", "rem -N 4:8:2"])
def test_jobs_resume_and_give_psi(job):
    for samples in (50, 200):
        teq(job, "-T", 0.5, "--samples", samples, "-o", "rows.csv")
        teq(job, "-T", 0.5, "--samples", samples, "--summary", "all.json")
    whole = teq(job, "-T", 0.5, "--samples", 200).stdout
    assert sorted(Path("rows.csv").read_text().splitlines()) == sorted(whole.splitlines())
    psi = [float(rows_of(teq("stats --csv", name).stdout)[0]["group_psi"]) for name in ("rows.csv", "all.json")]
    assert psi[0] == pytest.approx(psi[1], rel=1e-9) and psi[0] > 0.2


def test_properties_of_tables_with_plateaus():
    stack = np.random.default_rng(1).integers(0, 4, (40, 32))
    stack[::2] += stack[::2, ::-1]
    np.save("stack.npy", stack)
    spins = 1 - 2 * (np.arange(32)[:, None] >> np.arange(5) & 1)
    assert properties("energies stack.npy -T 1") == [landscape(table, spins @ spins.T == 3) for table in stack]
    assert levels("energies stack.npy -T 1") == pytest.approx([table_level(table, 1) for table in stack], rel=1e-7)


@pytest.mark.parametrize(
    "save",
    [
        lambda file: np.savetxt(file, TABLE),
        lambda file: np.savetxt(file, TABLE[None], delimiter=","),
        lambda file: np.savetxt(file, np.c_[1:9, TABLE], header="state energy"),
        lambda file: np.save(file, TABLE.astype("f4")),
        lambda file: np.save(file, TABLE[:, None]),
        lambda file: np.savez(file, TABLE),
        lambda file: pd.Series(TABLE).to_csv(file),
        lambda file: pd.Series(TABLE, name="U").to_csv(file, decimal=",", sep=";"),
        lambda file: pd.DataFrame({"state": range(8), "U": TABLE}).to_csv(file, index=False),
    ],
)
def test_a_table_as_people_save_it(save):
    with open("table", "wb") as file:
        save(file)
    (row,) = rows_of(teq("energies table -T 1").stdout)
    assert row["size"] == "3" and float(row["E1"]) == pytest.approx(table_level(TABLE, 1), rel=1e-8)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("1\n2\n3\n4\n5\n6\n", "has 6"), ("0\n1.5\n2\n3\n4\n", "--header"), ("1 5 3 4\n5 6 2 8\n", "--format matrix"),
     ("1\nnan\n2\n3\n", "line 2"), ("7\n", "has 1"), (",U\n2,0.5\n0,1.5\n1,2.5\n3,4.5\n", "out of order")],
)  # fmt: skip
def test_a_wrong_table_names_its_cause(text, cause):
    assert cause in refusal("energies - -T 1", input=text)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("lattice -T 1", "--shape"), ("lattice --shape 4x4", "-T"), ("lattice -T 1 --shape 6x6", "36 spins"),
        ("lattice -T 1 --shape 4x", "4x"), ("lattice -T 1 --shape 2x2x2x2x2", "1 to 4"),
        ("lattice -T 1 --shape 1", "few"),
        ("lattice -T 1 --shape 4 --spread -1", "--spread"), ("lattice -T 1 --shape 4 --boundary reflecting", "open"),
        ("pspin -N 4 -T 1", "-p"), ("pspin -N 4 -p 5 -T 1", "from 1 to N"), ("rem -N 32 -T 1", "31"),
        ("rem -N 28 -T 1 --memory 1G", "memory"), ("rem -N 4 -T 1 --field 1", "does not apply"),
        ("energies -T 1", "needs a file"), ("energies a -T 1 --format edges", "does not apply"),
    ],
)  # fmt: skip
def test_a_wrong_call_names_its_cause(line, cause):
    assert cause in refusal(line)
