"""teq graph and stacks of chains, against dense matrices."""

from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from running import dense_levels, levels, needs_emulator, refusal, rows_of, teq

STATES = 12
RANDOM = np.random.default_rng(1)
MOVES = np.array(sorted({(int(RANDOM.integers(y)), y) for y in [*range(1, STATES)] * 2}))
RATES = RANDOM.integers(1, 9, len(MOVES)) / 4
ENERGIES = RANDOM.normal(size=(5, STATES))
RULES = {
    "metropolis": lambda cost: np.exp(-np.maximum(cost, 0)),
    "glauber": lambda cost: 1 / (1 + np.exp(cost)),
    "symmetric": lambda cost: np.exp(-cost / 2),
}
GRAPH = "graph moves.txt --energies U.npy -T 0.5"


def attempts():
    half = scipy.sparse.coo_matrix((RATES, MOVES.T), (STATES, STATES))
    return (half + half.T).toarray()


def rates_of(energy, rule="metropolis", temperature=0.5):
    return attempts() * RULES[rule]((energy[None, :] - energy[:, None]) / temperature)


def wanted(rule="metropolis"):
    return pytest.approx([dense_levels(rates_of(energy, rule))[0] for energy in ENERGIES], rel=1e-8)


def lines(moves, rates, form="{} {} {}\n"):
    return "".join(form.format(x, y, rate) for (x, y), rate in zip(moves, rates, strict=True))


@pytest.fixture(autouse=True)
def files(in_scratch_folder):
    Path("moves.txt").write_text(lines(MOVES, RATES))
    np.save("U.npy", ENERGIES)
    np.save("K.npy", [rates_of(energy) for energy in ENERGIES])


@pytest.mark.parametrize("rule", RULES)
def test_a_stack_has_a_row_for_each_sample(rule):
    rows = rows_of(teq(GRAPH, "--rule", rule).stdout)
    assert [float(row["E1"]) for row in rows] == wanted(rule)
    assert [(row["model"], row["size"], row["sample"]) for row in rows] == [("graph", "12", str(i)) for i in range(5)]


def test_every_form_of_the_moves_and_the_energies():
    Path("both.csv").write_text("from,to,rate\n" + lines([*MOVES, *MOVES[:, ::-1]], [*RATES, *RATES], "{},{},{}\n"))
    Path("idle.txt").write_text(lines([*MOVES, (3, 3), MOVES[0]], [*RATES, 7, 0]))
    np.save("rows.npy", np.c_[MOVES, RATES])
    scipy.sparse.save_npz("matrix.npz", scipy.sparse.csr_matrix(attempts()))
    for name in ("both.csv", "idle.txt", "rows.npy", "matrix.npz"):
        assert levels(f"graph {name} --energies U.npy -T 0.5") == wanted()
    np.savetxt("stack.txt", ENERGIES)
    for i, energy in enumerate(ENERGIES):
        np.savetxt(f"{i}.txt", energy)
    for names in ("stack.txt", "0.txt 1.txt 2.txt 3.txt 4.txt"):
        assert levels(f"graph moves.txt --energies {names} -T 0.5") == wanted()


def test_moves_without_rates_are_tried_at_1():
    Path("line.txt").write_text("0 1\n1 2\n2 3\n")
    Path("flat.txt").write_text("5\n5\n5\n5\n")
    assert levels("graph line.txt --energies flat.txt -T 1") == pytest.approx([2 - np.sqrt(2)], rel=1e-8)


@pytest.mark.parametrize(
    ("moves", "words"),
    [
        ("0 1\n1 2\n0 1\n", "line 3: the move between 0 and 1 is listed twice"),
        ("0 1 1\n1 2 1\n2 1 3\n", "another rate on its way back"),
        ("0 1 1\n1 2 -1\n", "negative"),
        ("0 1\n1 2.5\n", "whole numbers"),
        ("0 1\n1 2000000\n", "cannot join"),
        ("0 1 1\n1 2 0\n", "do not join all states"),
        ("1 2\n2 3\n3 1\n", "the states 0 to 3, and it has 3 energies"),
        ("0 1 1 1\n1 2 1 1\n", "two columns"),
    ],
)
def test_wrong_moves_are_refused(moves, words):
    Path("moves.txt").write_text(moves)
    np.save("U.npy", np.zeros(3))
    assert words in refusal(GRAPH)


def test_both_files_must_be_named():
    assert "--energies" in refusal("graph moves.txt U.npy -T 1")
    assert "file of moves" in refusal("graph --energies U.npy -T 1")


def test_other_moves_make_other_rows():
    teq(GRAPH, "-o", "rows.csv")
    Path("moves.txt").write_text(lines(MOVES, 2 * RATES))
    teq(GRAPH, "-o", "rows.csv")
    found = np.array([float(row["E1"]) for row in rows_of(Path("rows.csv").read_text())])
    assert list(found[:5]) == wanted() and list(found[5:] / 2) == wanted()


def test_a_graph_answers_as_its_chains_do():
    questions = "--levels 3 --start 0,1 --target 7 --certify --observable energy --times 0.5,4"
    of_graph, of_chains = (rows_of(teq(f"{job} {questions}").stdout) for job in (GRAPH, "chain K.npy"))
    assert len(of_graph) == 5
    for one, other in zip(of_graph, of_chains, strict=True):
        for name in ("E1", "E3", "E1_lower", "mfpt", "flux", "tau_int", "C(4)"):
            assert float(one[name]) == pytest.approx(float(other[name]), rel=2e-6 if name == "C(4)" else 2e-8, abs=1e-7)


@pytest.mark.parametrize("job", [GRAPH, "chain K.npy"])
def test_a_stack_is_picked_sharded_and_resumed(job):
    whole = teq(job).stdout.splitlines()
    assert levels(job) == wanted()
    assert teq(job, "--pick", "1,3").stdout.splitlines() == [whole[0], whole[2], whole[4]]
    teq(job, "--shard", "1/2", "-o", "rows.csv")
    assert 1 < len(Path("rows.csv").read_text().splitlines()) < len(whole)
    teq(job, "-o", "rows.csv", "--vectors", "modes", "--checkpoint", "saved")
    assert len(rows_of(Path("rows.csv").read_text())) == 5
    paths = sorted(Path("modes").iterdir())
    for path, energy in zip(paths, ENERGIES, strict=True):
        weight = np.exp(-energy / 0.5)
        assert np.load(path)[0] ** 2 == pytest.approx(weight / weight.sum())
    assert "5" in refusal(job, "--pick", 5)


def test_a_fault_in_a_stack_of_chains_names_its_matrix():
    stack = np.load("K.npy")
    stack[3, 0, 1] = -1
    np.save("K.npy", stack)
    assert "matrix 3" in refusal("chain K.npy")


@needs_emulator
def test_a_gpu_solves_a_stack_in_one_batch():
    assert levels(f"{GRAPH} --rule glauber --device cuda", program="teq-emulated") == wanted("glauber")
