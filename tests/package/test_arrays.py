"""Whatever goes in is right or refused."""

from fractions import Fraction

import dimod
import numpy as np
import pandas as pd
import pytest
import running
import scipy.sparse
from deeptime.markov import TransitionCountEstimator
from deeptime.markov.msm import MarkovStateModel, MaximumLikelihoodMSM
from running import dense_levels, spin_level

import teq

COUPLINGS = np.array([[0, 1, 2, 0], [1, 0, 3, 1], [2, 3, 0, 4], [0, 1, 4, 0]])
RATES = np.array([[0, 2, 0, 6], [1, 0, 4, 0], [0, 2, 0, 1], [3, 0, 2, 0]])
ENERGIES = np.array([[0, 3, 1], [2, 5, 0]])
SOLVES = {
    "ising": (COUPLINGS, lambda data: teq.ising(data, T=3), spin_level(lambda s: -s @ COUPLINGS @ s / 2, 4, 3)),
    "chain": (RATES, teq.chain, dense_levels(RATES)[0]),
    "potential": (ENERGIES, teq.potential, None),
}
TYPES = ["i1", "u2", ">i4", "i8", ">u8", "f2", "f4", ">f4", ">f8", np.longdouble, object]


def unaligned(array):
    return np.frombuffer(b"\0" + array.astype(float).tobytes(), offset=1).reshape(array.shape)


FORMS = {
    **{str(dtype): lambda a, dtype=dtype: a.astype(dtype) for dtype in TYPES},
    "fortran": np.asfortranarray,
    "strided": lambda a: np.kron(a, np.ones((2, 3)))[::2, ::3],
    "reversed": lambda a: a[::-1, ::-1].copy()[::-1, ::-1],
    "broadcast": lambda a: np.broadcast_to(a, (1, *a.shape)),
    "unaligned": unaligned,
    "masked": np.ma.array,
    "lists": np.ndarray.tolist,
    "fractions": lambda a: [[Fraction(int(x)) for x in row] for row in a],
    "frame": pd.DataFrame,
    "nullable": lambda a: pd.DataFrame(a).astype("Int64"),
    "named columns": lambda a: pd.DataFrame(a, columns=list("pqrs")[: a.shape[1]]),
    "labelled": lambda a: pd.DataFrame(a, index=[7, 3, 9, 4][: len(a)], columns=[7, 3, 9, 4][: a.shape[1]]),
    **{
        f"{form}_{kind}": getattr(scipy.sparse, f"{form}_{kind}")
        for form in ("csr", "csc", "coo", "dia", "lil", "dok", "bsr")
        for kind in ("array", "matrix")
    },
}


def walk_level(energy):
    sites = np.indices(energy.shape).reshape(2, -1).T
    rise = energy.ravel() - energy.reshape(-1, 1)
    return dense_levels((abs(sites[:, None] - sites).sum(2) == 1) * np.exp(-rise.clip(0)))[0]


@pytest.mark.parametrize("form", FORMS)
def test_any_type_order_or_stride(form):
    for matrix, solve, level in SOLVES.values():
        assert solve(FORMS[form](matrix)).E1 == pytest.approx([level or walk_level(matrix)], rel=1e-8)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda a: a * (1 + 1j), lambda a: a.astype(str), lambda a: a.astype("m8[s]"), lambda a: a[None, None],
        lambda a: a[:0], lambda a: a[0, 1], lambda a: np.where(a == 2, -np.inf, a), lambda a: np.ma.masked_equal(a, 2),
        lambda a: np.where(a == 2, None, a), lambda a: [[1, 2], [3]], lambda a: {"a": 1}, lambda a: b"bytes",
        lambda a: np.zeros((2, 2), "f8,f8"), lambda a: scipy.sparse.csr_array(a * 1j), lambda a: pd.DataFrame(a * 1j),
        lambda a: pd.DataFrame(np.where(a == 2, -np.inf, a), columns=list("pqrs")[: a.shape[1]]),
        lambda a: pd.DataFrame(),
        lambda a: scipy.sparse.coo_array((10**9, 10**9)), lambda a: np.where(a == 2, 1j, a.astype(object)),
    ],
)  # fmt: skip
def test_what_is_no_real_matrix_is_refused(spoil):
    for matrix, solve, _ in SOLVES.values():
        with pytest.raises(ValueError):
            solve(spoil(matrix))


@pytest.mark.parametrize("form", [np.asarray, lambda a: pd.DataFrame(a, columns=list("pqrs"))])
def test_infinite_couplings_and_rates_are_refused(form):
    for matrix, solve, _ in (SOLVES["ising"], SOLVES["chain"]):
        with pytest.raises(ValueError, match="finite"):
            solve(form(np.where(matrix == 2, np.inf, matrix)))


@pytest.mark.parametrize(
    ("couplings", "fields", "cause"),
    [
        (np.arange(12).reshape(4, 3), None, "square"), (np.arange(16).reshape(4, 4), None, "symmetric"),
        (np.zeros((40, 40)), None, "too many"), (scipy.sparse.eye(10**6), 1, "too many"), (np.ones(4), 1, "square"),
        (COUPLINGS, np.ones(3), "shape"), (COUPLINGS, np.ones((4, 1)), "shape"),
        ([COUPLINGS] * 2, np.ones((3, 4)), "shape"),
        (COUPLINGS + np.eye(4), 1, "diagonal"), (COUPLINGS, [1j] * 4, "real"), (COUPLINGS, {4: 1}, "lacks"),
        (COUPLINGS, np.nan, "finite"), (dimod.BQM({0: 1}, {}, 0, "SPIN"), 1, "its own fields"),
        (dimod.BQM(40, "SPIN"), None, "too many"), (dimod.BQM("SPIN"), None, "no vector"),
        (dimod.Integer("i"), None, "real"),
    ],
)  # fmt: skip
def test_wrong_couplings_and_fields(couplings, fields, cause):
    with pytest.raises(ValueError, match=cause):
        teq.ising(couplings, fields, T=1)


def test_three_spins_are_a_matrix_unless_edges_are_asked_for():
    triangle = np.array([[0, 1, 1], [0, 0, 2], [0, 0, 0]])
    listed = teq.ising([[0, 1, 1], [0, 2, 1], [1, 2, 2]], T=1, format="edges")
    assert teq.ising(triangle + triangle.T, T=1).E1 == pytest.approx(listed.E1, rel=1e-8)


def test_labels_go_with_their_rows_and_columns():
    names = ["d", 'b "x", y', "a", "c"]
    shuffled = pd.DataFrame(RATES / 3, names, names).rename_axis("from")[sorted(names)]
    result = teq.chain(shuffled, vectors=True)
    assert result.labels == names and result.vectors == pytest.approx(teq.chain(RATES, vectors=True).vectors, abs=1e-7)
    couplings = pd.DataFrame(COUPLINGS, names, names)[sorted(names)]
    result = teq.ising(couplings, pd.Series({"c": 2, "d": -1}), T=3)
    assert result.labels == names and result.E1 == teq.ising(COUPLINGS, [-1, 0, 0, 2], T=3).E1


def test_lists_of_links_and_of_points():
    rows, columns = RATES.nonzero()
    links = pd.DataFrame({"from": np.array(list("abcd"))[rows], "to": np.array(list("abcd"))[columns]})
    links["rate"] = RATES[rows, columns]
    tuples = pd.DataFrame(list(links.itertuples(index=False, name=None)))
    for form in (
        links,
        links[::-1],
        links[["rate", "to", "from"]],
        links.groupby(["from", "to"])["rate"].sum(),
        tuples,
    ):
        assert teq.chain(form).E1 == pytest.approx(dense_levels(RATES)[:1], rel=1e-8)
    surface = pd.DataFrame(ENERGIES, pd.Index([0.1, 0.2], name="x"), pd.Index([1.5, 2.5, 3.5], name="y"))
    for result in (teq.potential(surface), teq.potential(surface.stack(), format="points")):
        assert result.E1 == pytest.approx([walk_level(ENERGIES)], rel=1e-8)


def test_short_decimals_in_a_frame_are_exact():
    out_of_balance = 1.5 * (RATES > 0)
    out_of_balance[1, 0] = 1.6
    with pytest.raises(ValueError, match="detailed balance"):
        teq.chain(pd.DataFrame(out_of_balance, list("abcd"), list("abcd")))


STEPS = np.eye(4) + (RATES - np.diag(RATES.sum(1))) / 20


@pytest.mark.parametrize(
    ("matrix", "line", "keywords"),
    [
        (RATES - np.diag(RATES.sum(1)), "", {}),
        (STEPS.T, "--lag 10 --levels 2 --certify", {"lag": 10, "levels": 2, "certify": True}),
        (STEPS.astype("f4"), "", {}),
        (RATES.T, "--from columns --kind rates", {"from_": "columns", "kind": "rates"}),
        (RATES + 30 * np.eye(4) + np.eye(4, k=2), "--reversible", {"reversible": True}),
        (np.pad(RATES, (1, 0)), "--largest-component", {"largest_component": True}),
    ],
)
def test_a_chain_is_understood_as_its_file_is(matrix, line, keywords):
    matrix = np.ascontiguousarray(matrix)
    with open("array", "wb") as file:
        np.save(file, matrix)
    result, done = teq.chain(matrix, device="cpu", **keywords), running.teq(f"chain array {line}")
    assert b"".join(result.csv_blocks()).decode() == done.stdout and f"teq: {result.notes[0]}\n" in done.stderr
    assert result.labels == ([1, 2, 3, 4] if len(matrix) == 5 else None)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("labels", [[3, 0, 2, 1, 4], ["e", ("a", 1), 7, "b", frozenset()], ["only"]])
def test_energies_agree_with_dimod(vartype, labels):
    model = dimod.generators.gnp_random_bqm(labels, 0.8, vartype, random_state=np.random.RandomState(5))
    model.scale(-2)
    model.offset = 1.5
    result = teq.ising(model, T=0.7, properties=True, vectors=True)
    assert result.ground_energy[0] == pytest.approx(dimod.ExactSolver().sample(model).first.energy, abs=1e-12)

    def energy_of(spins):
        return model.energy(dict(zip(result.labels, spins if vartype == "SPIN" else (1 - spins) // 2, strict=True)))

    every = [energy_of(1 - 2 * (x >> np.arange(len(labels)) & 1)) for x in range(1 << len(labels))]
    weight = result.vectors[0, 0] ** 2
    assert result.ground_energy - 0.7 * np.log(weight / weight.max()) == pytest.approx(every, abs=1e-9)
    assert result.E1[0] == pytest.approx(spin_level(energy_of, len(labels), 0.7), rel=1e-8)


@pytest.mark.parametrize("sparse", [False, True])
def test_timescales_agree_with_deeptime(sparse):
    slow = np.eye(4) + (STEPS - np.eye(4)) / 10
    path = MarkovStateModel(slow).simulate(20000, seed=1)
    counts = TransitionCountEstimator(lagtime=5, count_mode="sliding", sparse=sparse).fit_fetch(path)
    model = MaximumLikelihoodMSM(reversible=True, sparse=sparse, maxerr=1e-14).fit_fetch(counts)
    expected = model.timescales(1 if sparse else 3)
    given = teq.chain(model.transition_matrix, lag=model.lagtime, levels=len(expected), vectors=True)
    assert 1 / given.levels[0] == pytest.approx(expected, rel=1e-8)
    assert given.vectors[0, 0] ** 2 == pytest.approx(model.stationary_distribution, rel=1e-8)
    estimated = teq.chain(counts.count_matrix, lag=5, levels=len(expected), reversible=True)
    assert 1 / estimated.levels[0] == pytest.approx(expected, rel=1e-7)
    table = pd.crosstab(pd.Series(10 * path[:-5], name="from"), pd.Series(10 * path[5:], name="to"))
    assert teq.chain(table, lag=5, reversible=True).t_eq[0] == pytest.approx(expected[0], rel=1e-7)


def test_passages_take_lists_of_numbers_or_labels():
    line = np.diag(np.ones(5), 1) + np.diag(np.ones(5), -1)
    r = teq.chain(line, start=[0], target=np.array([5]), vectors=True)
    assert np.allclose([r.mfpt[0], r.flux[0]], [15, 1 / 30], 1e-10, 0) and r.vectors.shape == (1, 2, 6)
    assert np.allclose(r.committors, [np.linspace(0, 1, 6)], 0, 1e-10)
    assert list(r.to_pandas())[-2:] == ["mfpt", "flux"]
    names = ["a, b", 'c "d"', "1:2", "e", "f", "g"]
    labelled = teq.chain(pd.DataFrame(line, names, names), start=names[:3], target="g")
    assert np.allclose(labelled.mfpt, (15 + 14 + 12) / 3, 1e-10, 0)
    assert np.allclose(teq.chain(line, absorbing=5).E1, 2 - 2 * np.cos(np.pi / 11), 1e-8, 0)
    with pytest.raises(ValueError, match="not a mask"):
        teq.chain(line, absorbing=np.arange(6) > 4)
    with pytest.raises(AttributeError, match="start and target"):
        _ = teq.chain(line).mfpt


def test_committors_of_several_sizes_are_a_list():
    r = teq.sk([3, 4], samples=2, start="ground", target=["mirror"], vectors=True)
    assert [len(q) for q in r.committors] == [8, 8, 16, 16] and r[3].vectors[0].shape == (2, 16)
    assert all(np.allclose(q + q[::-1], 1, 0, 1e-8) for q in r.committors)
