"""Labelled data keeps its labels and its numbers."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from deeptime.markov import TransitionCountEstimator
from deeptime.markov.msm import MarkovStateModel
from running import dense_levels, spin_level
from test_arrays import COUPLINGS, ENERGIES, RATES, STEPS, walk_level

import teq

LEVELS = dense_levels(RATES)[:2]  # the first alone is also that of RATES.T
PAIRS = {(int(i), int(j)): COUPLINGS[i, j] for i, j in np.argwhere(np.triu(COUPLINGS))}


def close(expected):
    return pytest.approx(expected, rel=2e-8)


@pytest.mark.parametrize(
    "names", [["#a", "!b", "%c", "// d"], ["01", "1", "1.0", "NA"], ["a\nb", 'c"', "", "x;y"], [(0, 1), -3, 0.5, "e"]]
)
def test_any_label_is_a_label(names):
    links = {(names[i], names[j]): RATES[i, j] for i, j in np.argwhere(RATES)}
    listed = pd.DataFrame([(j, i, rate) for (i, j), rate in links.items()], columns=["to_state", "from_state", "k"])
    for form in (links, listed, pd.DataFrame(RATES, names, names)):
        result = teq.chain(form, levels=2, vectors=True)
        weight = dict(zip(result.labels, result.vectors[0, 0] ** 2, strict=True))
        assert result.levels[0] == close(LEVELS) and [weight[name] for name in names] == close(
            np.array([1, 2, 4, 2]) / 9
        )


def test_labels_that_are_missing_or_spelt_alike_are_refused():
    with pytest.raises(ValueError, match="row 1 lacks a label"):
        teq.chain(pd.DataFrame({"from": ["a", None], "to": [None, "a"], "rate": [1, 2]}))
    with pytest.raises(ValueError, match="spelt alike"):
        teq.chain({(1, "b"): 1, ("b", "1"): 1})


def test_the_names_of_axes_give_the_direction():
    frame = pd.DataFrame(RATES, list("abcd"), list("abcd")).rename_axis(index="from", columns="to")
    stacked = frame.stack()
    numbered = pd.DataFrame(RATES.T).rename_axis(index="to", columns="from")
    turned = (frame.T, frame.T.rename_axis(index=None), frame.T.reset_index(), stacked.swaplevel(), numbered)
    for form in (frame, stacked, *turned):
        assert teq.chain(form, levels=2).levels[0] == close(LEVELS)


@pytest.mark.parametrize("states", [3, 4])
def test_cross_tables_go_by_label(states):
    path = 1 + np.repeat(np.random.default_rng(1).integers(states, size=60), 9)
    counts = pd.crosstab(path[:-1], path[1:])
    level = teq.chain(counts.to_numpy(), reversible=True).E1
    for longer in (np.r_[0, path], np.r_[path, states + 1], np.r_[0, path, states + 1]):
        steps = pd.DataFrame({"from": longer[:-1], "to": longer[1:]})
        for table in (pd.crosstab(longer[:-1], longer[1:], margins=True), steps.value_counts().unstack()):
            assert teq.chain(table, reversible=True, largest_component=True).E1 == close(level)


def test_a_move_that_was_seen_one_way_counts_as_none_back():
    counts = pd.Series({(0, 0): 90, (0, 1): 5, (1, 1): 70, (1, 2): 4, (2, 0): 3, (2, 1): 2, (2, 2): 50})
    assert teq.chain(counts.unstack(), reversible=True).E1 == close(teq.chain(counts, reversible=True).E1)
    assert teq.chain(pd.Series({(1, 2): 0.5, (2, 1): 0.25})).E1 == close([0.75])


@pytest.mark.parametrize("form", [dict, pd.Series, lambda pairs: nx.Graph((*ij, {"J": J}) for ij, J in pairs.items())])
def test_listed_couplings_take_fields(form):
    h = np.array([0.5, 0, -1, 2])
    level = spin_level(lambda s: -s @ COUPLINGS @ s / 2 - h @ s, 4, 3)
    for fields in (h, {0: 0.5, 2: -1, 3: 2}, pd.Series(h)):
        assert teq.ising(form(PAIRS), fields, T=3).E1 == close([level])
    assert teq.ising(form(PAIRS), {0: 1, 9: 2}, T=3).labels == [0, 1, 2, 3, 9]
    with pytest.raises(ValueError, match="none that J has"):
        teq.ising(form(PAIRS), {"0": 1}, T=3)


def test_a_qubo_as_a_dict():
    qubo = {("p", "p"): -1, ("q", "q"): -0.5, ("p", "q"): 1.5, ("q", "p"): 1}
    level = spin_level(lambda s: (x := (1 - s) / 2) @ [[-1, 1.5], [1, -0.5]] @ x, 2, 0.5)
    assert teq.ising(qubo, T=0.5, energy="qubo").E1 == close([level])


def test_graphs_agree_with_networkx():
    grid = nx.grid_2d_graph(3, 4)
    grid.edges[(0, 0), (0, 1)]["weight"] = 7
    for graph in (grid, nx.MultiGraph([*grid.edges(data=True), ((2, 3), (2, 2), {})])):
        assert teq.chain(graph).E1 == close(nx.laplacian_spectrum(graph)[1:2])
    assert set(teq.chain(grid).labels) == set(grid)
    assert teq.chain(nx.from_numpy_array(RATES, create_using=nx.DiGraph), levels=2).levels[0] == close(LEVELS)
    grid.add_node("alone")
    with pytest.raises(ValueError, match="12, 1 states"):
        teq.chain(grid)


def test_a_deeptime_model_brings_its_lag():
    model = MarkovStateModel(np.eye(4) + (STEPS - np.eye(4)) / 10, lagtime=5)
    assert teq.chain(model).t_eq == close(model.timescales(1))
    assert teq.chain(model, lag=1).t_eq == close(model.timescales(1) / 5)
    counts = TransitionCountEstimator(3, "sliding").fit_fetch(model.simulate(3000, seed=1))
    assert teq.chain(counts, reversible=True).E1 == close(teq.chain(counts.count_matrix, lag=3, reversible=True).E1)


def test_surfaces():
    profile = np.sin(np.arange(9.0))
    table = np.c_[np.arange(9) / 4, profile, profile / 9]
    for form in (
        table,
        pd.DataFrame(table, columns=["x", "F", "dF"]),
        pd.DataFrame(table).set_axis(["x", "F", "dF"], axis=1).set_index("x"),
    ):
        with pytest.raises(ValueError, match="format"):
            teq.potential(form)
        assert teq.potential(form, format="points").E1 == close([walk_level(profile[None])])
    assert teq.potential(pd.DataFrame(ENERGIES).stack()).E1 == close([walk_level(ENERGIES)])
    walled = teq.potential([[0, np.inf, 1], [2, 5, 0]], vectors=True, export=True)
    assert walled.E1 == close([walk_level(np.array([[0, 2, 5, 0, 1]]))]) and walled.labels == [0, 2, 3, 4, 5]
    assert walled.matrices[0, 0, 1] == np.inf and teq.plot.mode(walled).axes[0].images
