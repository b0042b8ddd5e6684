"""The package gives what the command gives."""

import io
import pickle
import re
from pathlib import Path
from typing import get_type_hints

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import running
from running import refusal, spin_level

import teq
from teq import options

CPU = teq.Solver("cpu")
CALLS = {
    "sk -N 6": lambda: CPU.sk(6),
    "sk -N 8,6 -T 0.3,1 --samples 40,3 --seed 1e19 --first 7 --levels 3 --certify --properties": lambda: CPU.sk(
        [8, 6], np.array([0.3, 1]), samples=(40, 3), seed=10**19, first=np.int8(7), levels=3, **EXTRAS
    ),
    "sk -N 5:7:2 --disorder bimodal --mean -1,1 --field 0:0.2:0.1 --rule glauber --tol 1e-5": lambda: CPU.sk(
        range(5, 8, 2), disorder="bimodal", mean=[-1, 1], field="0:0.2:0.1", rule="glauber", tol=1e-5
    ),
    "sk -N 10 --samples 1e3 --shard 2/3": lambda: CPU.sk(10, samples=1e3, shard=(2, 3), threads=3, memory="200M"),
    "sk -N 7,7 --pick 3,17,100:120 --shard 0/2": lambda: CPU.sk([7, 7], pick=[*range(100, 121), 17, 3], shard="0/2"),
    "sk -N 6 --shard 1/2": lambda: CPU.sk(6, shard=(1, 2), vectors=True, export=True),
    "walk -L 9 --hurst 0.3,0.6 --boundary periodic --pick 2:8:3 --method paper": lambda: CPU.walk(
        9, hurst=(0.3, 0.6), boundary="periodic", pick=range(2, 9, 3), method="paper"
    ),
    "lattice --shape 2x3,7 -T 1 --spread 0.5 --boundary open": lambda: CPU.lattice(
        [np.array([2, 3]), "7"], 1, spread=0.5, boundary="open"
    ),
    "lattice --shape 2x3 -T 1": lambda: CPU.lattice((2, 3), 1),
    "sk -N 7 --samples 2 --estimate": lambda: CPU.sk(7, samples=2, estimate=True),
    "pspin -N 5,6 -p 3 -T 1": lambda: CPU.pspin([5, 6], 3, 1),
    "rem -N 5 -T 1 --samples 3": lambda: CPU.rem(5, 1, samples=3),
    "walk --dim 3 -L 3": lambda: CPU.walk(3, dim=3),
    "walk -L 4,5 --samples 2": lambda: CPU.walk("4,5", samples=2, certify=False, vectors=None),
}
EXTRAS = {"certify": True, "properties": True}


@pytest.mark.parametrize("line", CALLS)
def test_a_call_has_the_commands_rows(line):
    result, rows = CALLS[line](), running.teq(line).stdout
    result.to_csv("rows.csv")
    assert Path("rows.csv").read_text() == rows
    expected, frame = pd.read_csv(io.StringIO(rows), dtype={"source": str}), result.to_pandas()
    assert list(frame) == list(expected) and len(result) == len(expected)
    assert list(frame.rel_error) == pytest.approx(list(expected.rel_error), rel=1e-2)
    same = frame.assign(rel_error=expected.rel_error)
    pd.testing.assert_frame_equal(same, expected, check_dtype=False, check_index_type=False, rtol=1e-11, atol=0)


def test_files_are_read_as_the_command_reads_them():
    Path("-a.txt").write_text("x y 1\ny z -2\n")
    Path("b.txt").write_text("p q 3\nq r 1\n")
    result = CPU.ising([Path("-a.txt"), "b.txt"], T=1, label="--mine", format="edges", header=False)
    line = "ising -T 1 --label=--mine --format edges --header no -- -a.txt b.txt"
    assert b"".join(result.csv_blocks()).decode() == running.teq(line).stdout
    assert result[1].labels == ["p", "q", "r"] and "an edge list of 3 spins" in result.notes[0]
    with pytest.raises(ValueError, match="differ"):
        _ = result.labels
    Path("min.data").write_text("0 1 1 1 1 1\n0.5 1 1 1 1 1\n")
    Path("ts.data").write_text("2 1 1 1 2 1 1 1\n")
    found = CPU.chain(minima="min.data", saddles="ts.data", T=[0.5, 1]).E1
    assert list(found) == pytest.approx(running.levels("chain --minima min.data --saddles ts.data -T 0.5,1"))


def test_vectors_and_samples_are_those_of_the_commands_files():
    result = CPU.sk([5, 4], samples=3, levels=2, field=0.5, vectors=True, export=True)
    running.teq("sk -N 5,4 --samples 3 --levels 2 --field 0.5 --vectors out --export out")
    for size, sample, vectors, matrix in zip(result.size, result.sample, result.vectors, result.matrices, strict=True):
        assert np.array_equal(vectors, np.load(next(Path("out").glob(f"sk_{size}_*_{sample}.npy"))))
        assert np.array_equal(matrix, np.loadtxt(next(Path("out").glob(f"sk_{size}_*_{sample}.txt"))))
    CPU.sk([5, 4], samples=3, levels=2, field=0.5, vectors="own", export=Path("own"))
    assert {p.name: p.read_bytes() for p in Path("own").iterdir()} == {
        p.name: p.read_bytes() for p in Path("out").iterdir()
    }


def test_a_stack_with_fields_against_the_dense_matrix():
    random = np.random.default_rng(1)
    couplings, fields = np.triu(random.normal(size=(4, 5, 5)), 1), random.normal(size=(4, 5))
    result = teq.ising(couplings, fields, T=0.7, levels=3, vectors=True)
    expected = [spin_level(lambda s, J=J, h=h: -s @ J @ s - h @ s, 5, 0.7) for J, h in zip(couplings, fields)]  # noqa: B905
    assert list(result.E1) == pytest.approx(expected, rel=1e-8) and list(result.status) == 4 * ["ok"]
    assert result.levels.shape == (4, 3) and result.vectors.shape == (4, 4, 32)
    assert teq.ising(couplings[0], fields, T=0.7).E1[0] == teq.ising(couplings, fields[0], T=0.7).E1[0]
    assert teq.ising(couplings[0], 0.5, 0.7).E1 == teq.ising(couplings[0], {k: 0.5 for k in range(5)}, 0.7).E1


def test_tables_of_energies_come_out_and_go_in():
    drawn = CPU.rem(5, 0.5, samples=3, export=True)
    assert drawn.matrices.shape == (3, 32) and CPU.energies(drawn.matrices, 0.5).E1 == pytest.approx(drawn.E1, rel=2e-8)
    assert CPU.energies(pd.Series(drawn.matrices[1]), 0.5).E1 == pytest.approx(drawn.E1[1:2], rel=2e-8)
    with pytest.raises(ValueError, match="out of order"):
        CPU.energies(pd.Series(drawn.matrices[1]).sort_values(), 0.5)


def test_moves_in_every_form_and_stacks_of_chains():
    ring = nx.cycle_graph(6)
    nx.set_edge_attributes(ring, 3, "weight")
    rows = [(x, y, 3) for x, y in ring.edges]
    np.savetxt("-ring.txt", rows, "%d")
    for edges in (
        ring,
        rows,
        nx.to_scipy_sparse_array(ring),
        pd.DataFrame(rows, columns=["x", "y", "rate"]),
        "-ring.txt",
    ):
        assert list(CPU.graph(edges, np.zeros((2, 6)), T=[1, 2]).E1) == pytest.approx(4 * [3], rel=1e-8)
    with pytest.raises(ValueError, match="numbered from 0"):
        CPU.graph(nx.path_graph("ab"), [0, 1], T=1)
    stack = CPU.chain([k * nx.to_numpy_array(ring) for k in (1, 2, 3)], pick=[0, 2], vectors=True)
    assert list(stack.E1) == pytest.approx([3, 9], rel=1e-8) and list(stack.sample) == [0, 2]
    assert stack.vectors.shape == (2, 2, 6)
    driven = CPU.chain(4 * np.roll(np.eye(5), 1, axis=1), start=[0], target=[3], vectors=True)
    assert driven.ok[0] and np.isnan(driven.E1[0]) and driven.mfpt[0] == pytest.approx(0.75)
    assert list(driven.committors[0]) == [0, 1, 1, 1, 0]


def test_closed_forms():
    ring = np.roll(np.eye(8), 1, axis=1)
    assert teq.ising(ring + ring.T, T=1, rule="glauber").E1[0] == pytest.approx(1 - np.tanh(2), rel=1e-8)
    assert teq.potential(np.zeros((3, 7))).E1[0] == pytest.approx(2 - 2 * np.cos(np.pi / 7), rel=1e-8)
    assert teq.potential([0] * 7, boundary="periodic").E1[0] == pytest.approx(2 - 2 * np.cos(2 * np.pi / 7), rel=1e-8)
    assert teq.chain([[0.75, 0.25], [0.5, 0.5]], lag=10).t_eq[0] == pytest.approx(10 / np.log(4), rel=1e-8)


def test_a_flagged_row_warns_at_the_callers_line():
    with pytest.warns(teq.TeqWarning, match="3 of 3 samples are flagged") as caught:
        result = CPU.sk(10, samples=3, max_iter=2, vectors=True)
    assert caught[0].filename == __file__ and list(result.status) == 3 * ["max-iter"] and not result.ok.any()
    assert np.isnan(result.rel_error).all() and np.isnan(result.vectors).all()


def test_a_call_leaves_no_option_behind():
    solver = teq.Solver("cpu")
    with pytest.warns(teq.TeqWarning):
        solver.sk(10, 2, max_iter=1, tol=0.1, levels=2, rule="glauber", checkpoint="saved", method="paper", **EXTRAS)
    assert "portable" in solver.sk(4, memory="3M", device="cpu:portable").notes[0]
    again, fresh = solver.sk(16), teq.Solver("cpu").sk(16)
    assert list(again.csv_blocks()) == list(fresh.csv_blocks()) and again.notes == fresh.notes


def test_an_estimate_is_neither_ok_nor_flagged():
    solver = teq.Solver("cpu")
    exact = solver.lattice((2, 3), 0.5, export=True)
    for result in (solver.lattice((2, 3), 0.5, estimate=True), solver.ising(exact.matrices, T=0.5, estimate=True)):
        assert list(result.status) == ["estimate"] and not result.ok.any() and not result.flagged.any()
        assert abs(result.barrier - exact.barrier) < result.rel_error
    with pytest.warns(teq.TeqWarning, match="unfinished estimate"):
        assert solver.ising(np.eye(64, k=1), T=0.3, estimate=True, max_iter=1).flagged.all()
    with pytest.raises(ValueError, match="estimate"):
        solver.sk(40)


def test_rows_can_be_picked_and_pickled():
    result = CPU.sk([4, 5], samples=20, vectors=True)
    worst = pickle.loads(pickle.dumps(result[result.size == 5].worst(3)))
    assert list(worst.barrier) == sorted(result.barrier[20:], reverse=True)[:3]
    again = CPU.sk(5, pick=worst.sample[0], vectors=True)
    assert again.E1 == worst.E1[0] and np.array_equal(again.vectors[0], worst.vectors[0])
    assert "3 rows, 0 flagged" in repr(worst) and "barrier" in repr(again) and "0 rows" in repr(result[:0])
    for name, keyword in {"E1_lower": "certify", "minima": "properties", "matrices": "export"}.items():
        with pytest.raises(AttributeError, match=keyword):
            getattr(result, name)


@pytest.mark.parametrize(
    ("call", "line"),
    [
        (lambda: teq.sk(60), "sk -N 60"),
        (lambda: teq.sk(8, T=-1), "sk -N 8 -T -1"),
        (lambda: teq.sk(8, T=np.nan), "sk -N 8 -T nan"),
        (lambda: teq.sk(8, rule="metroplis"), "sk -N 8 --rule metroplis"),
        (lambda: teq.sk(8, samples=2.5), "sk -N 8 --samples 2.5"),
        (lambda: teq.sk(2, levels=4), "sk -N 2 --levels 4"),
        (lambda: teq.sk(8, label="x"), "sk -N 8 --label x"),
        (lambda: teq.walk(8, hurst=1), "walk -L 8 --hurst 1"),
        (lambda: teq.ising("absent.txt"), "ising absent.txt"),
        (lambda: teq.ising("absent.txt", T=1), "ising absent.txt -T 1"),
        (lambda: teq.Solver("tpu"), "sk -N 2 --device tpu"),
    ],
)
def test_bad_input_has_the_commands_message(call, line):
    with pytest.raises(ValueError) as caught:
        call()
    assert f"teq: error: {caught.value}" == refusal(line)


@pytest.mark.parametrize(
    ("call", "kind", "cause"),
    [
        (lambda: CPU.sk(26, memory="100M"), MemoryError, "100 MiB is allowed"),
        (lambda: CPU.walk(1000, memory=5e7), MemoryError, "is allowed"),
        (lambda: CPU.sk(8, samples=1e15), MemoryError, "--summary"),
        (lambda: CPU.sk(20, samples=1e8, vectors=True), MemoryError, "--summary"),
        (lambda: teq.Solver("cuda:31"), RuntimeError, "--device"),
        (lambda: teq.sk(8, sampels=3), TypeError, "sampels"),
        (lambda: teq.sk(8, output="rows.csv"), TypeError, "to_csv"),
        (lambda: teq.sk(8, levels=True), ValueError, "levels"),
        (lambda: teq.sk(8, certify="no"), ValueError, "True or False"),
        (lambda: teq.sk(8, pick=[]), ValueError, "--pick"),
        (lambda: teq.sk(8, pick=np.array([True, False])), ValueError, "pick"),
        (lambda: teq.sk(8, T=[[1, 2]]), ValueError, "T cannot take"),
        (lambda: teq.sk(8, rule="a\0b"), ValueError, "null"),
        (lambda: teq.chain(), ValueError, "needs a matrix"),
    ],
)
def test_other_refusals(call, kind, cause):
    with pytest.raises(kind, match=cause):
        call()


@pytest.mark.parametrize("command", ["sk", "walk", "ising", "chain", "lattice", "pspin", "rem", "energies"])
def test_every_option_of_the_command_is_a_documented_keyword(command):
    methods = [getattr(teq.Solver, name) for name in ([command, "potential"] if command == "walk" else [command])]
    shared = options.ChainOptions if command == "chain" else options.StackOptions
    keywords = set(get_type_hints(shared)).union(*(method.__annotations__ for method in methods))
    listed = re.findall(r"^  --?([\w-]+)", running.teq(f"{command} --help").stdout, re.M)
    names = {{"q": "quiet", "from": "from_"}.get(name, name.replace("-", "_")) for name in listed}
    assert names - keywords <= {"o", "retry", "summary", "dry_run", "h", "version", "potential"}
    for name in names & keywords:
        assert any(re.search(rf"\b{name}[,:]", method.__doc__) for method in methods), name
