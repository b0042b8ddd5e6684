"""Statistics and figures."""

import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import running
from matplotlib.figure import Figure

import teq


@pytest.fixture(scope="module")
def rows():
    return teq.sk([4, 6, 8], [0.5, 1], samples=1000, device="cpu")


def test_statistics_are_the_commands(rows):
    running.teq("sk -N 4,6,8 -T 0.5,1 --samples 1000 -o rows.csv")
    line = "stats rows.csv --sizes 4,8 --tail 0.5: --bin 0.2"
    found = teq.stats(rows, sizes=[4, 8], tail=(0.5, None), bin=0.2)
    assert found.groups == json.loads(running.teq(line, "--json").stdout)["groups"]
    pd.testing.assert_frame_equal(found.to_pandas(), pd.read_csv(io.StringIO(running.teq(line, "--csv").stdout)))


def test_psi_is_the_slope_of_the_means_from_any_mix_of_rows(rows):
    cold = rows[rows.T == 0.5]
    cold[cold.size == 4].to_csv("small.csv")
    found = teq.stats([Path("small.csv"), cold[cold.size == 6].to_pandas()], cold[cold.size != 6], sizes="4:8:2")
    means = [cold.barrier[cold.size == size].mean() for size in (4, 6, 8)]
    value, error = found.psi
    assert value == pytest.approx(np.polyfit(np.log([4, 6, 8]), np.log(means), 1)[0], abs=1e-9) and 0 < error < 0.05
    assert f"psi = {value:.3f} ± {error:.3f}" in repr(found) and np.isnan(teq.stats(cold[:5]).eta).all()


def test_the_worst_rows(rows):
    frame = rows.to_pandas()
    expected = frame.sort_values("barrier", ascending=False).groupby(["T", "size"]).head(2)
    frame[frame["size"] == 4].to_csv("saved.csv", sep=";", decimal=",")
    found = teq.worst("saved.csv", rows[rows.size > 4], count=2)
    assert list(found) == list(frame)
    assert sorted(found.barrier) == pytest.approx(sorted(expected.barrier)) and set(found.source) == {"1"}
    awkward = teq.ising([[0, 1], [1, 0]], T=1.5, label='rel_error; "status", 1,5')
    last = teq.sk(4, first=2**64 - 1)
    found = teq.worst(awkward, last)
    assert set(found.disorder) == {'rel_error; "status", 1,5', "gaussian"} and set(found["sample"]) == {0, 2**64 - 1}


def test_what_goes_wrong_is_told(rows):
    with pytest.raises(ValueError, match="2 groups"):
        _ = teq.stats(rows, sizes=4).psi
    with pytest.raises(ValueError, match="^argument 1: it has no header"):
        teq.stats(pd.DataFrame({"a": [1]}))
    with pytest.raises(TypeError, match="ndarray"):
        teq.stats(rows.barrier)
    with pytest.warns(teq.TeqWarning, match="gaps"):
        teq.stats(rows[[0, 5]])


def points_of(figure, index=0):
    return figure.axes[0].containers[index].lines[0].get_xydata()


def test_figures_hold_the_rows(rows):
    cold = rows[rows.T == 0.5]
    means = [[size, cold.barrier[cold.size == size].mean()] for size in (4, 6, 8)]
    statistics = teq.stats(rows)
    assert points_of(teq.plot.scaling(cold)) == pytest.approx(np.array(means))
    for given, width in ((None, 0.5), (0.1, 0.1)):
        barrier, density = teq.plot.distribution(statistics[0], bin=given).axes[0].lines[2].get_data()
        assert np.diff(barrier) == pytest.approx(width) and width * density.sum() == pytest.approx(1)
        assert width * barrier @ density == pytest.approx(means[2][1], abs=0.02)
    u, density = points_of(teq.plot.rescaled(statistics[0])).T
    assert np.average(u**2, weights=density) == pytest.approx(1, abs=0.02)
    own = Figure()
    assert teq.plot.mean_against_T(statistics, own.add_subplot()) is own
    expected = [[T, rows.barrier[(rows.size == 6) & (rows.T == T)].mean()] for T in (0.5, 1)]
    assert points_of(own, 1) == pytest.approx(np.array(expected))
    assert points_of(teq.plot.arrhenius(statistics), 1) == pytest.approx(
        np.array([[1 / T, y] for T, y in expected[::-1]])
    )
    both = teq.plot.scaling(statistics)
    assert points_of(both) == pytest.approx(np.array(means)) and points_of(both, 1)[1, 1] == pytest.approx(
        expected[1][1]
    )
    assert [text.get_text()[:12] for text in both.axes[0].get_legend().get_texts()] == ["T = 0.5: ψ =", "T = 1: ψ = 0"]
    assert teq.plot.scaling(statistics[1])._repr_png_().startswith(b"\x89PNG")


def test_a_label_stays_text():
    results = [teq.ising([[0, 1], [1, 0]], T=[1, 2], label=label) for label in (r"$\nonsense$", "other")]
    for figure in (teq.plot.mean_against_T(results), teq.plot.mean_against_T(results[0])):
        figure.savefig("figure.svg")
        assert r"$\nonsense$" in Path("figure.svg").read_text()


def test_modes():
    energy = np.array([[0, 4, 1], [1, 5, 0.5]])
    walk = teq.potential(energy, 0.5, vectors=True)
    left, right, *_ = teq.plot.mode(walk).axes
    assert np.asarray(left.images[0].get_array()) == pytest.approx(energy, abs=1e-9)
    assert np.ptp(np.sign(right.images[0].get_array()[0, [0, 2]])) == 2

    volume = teq.plot.mode(teq.potential([energy + 1, energy], dim=3, vectors=True)).axes[0].images[0].get_array()
    line = teq.plot.mode(teq.potential(energy, dim=1, vectors=True)[0]).axes[0].lines[0].get_ydata()
    assert np.asarray(volume) == pytest.approx(energy, abs=1e-9) and line == pytest.approx(energy[0], abs=1e-9)

    states = teq.plot.mode(teq.ising(np.triu(np.ones((4, 4)), 1), T=1, vectors=True)).axes[0].collections[0]
    overlap, rise = np.asarray(states.get_offsets()).T
    assert (
        rise == pytest.approx(8 * (1 - overlap**2), abs=1e-9)
        and abs(np.corrcoef(overlap, states.get_array())[0, 1]) > 0.9
    )

    pair = teq.plot.mode(teq.chain([[0, 1], [3, 0]], vectors=True)).axes[0].collections[0].get_offsets()
    assert np.asarray(pair)[:, 1] == pytest.approx(-np.log([0.25, 0.75]))
    with pytest.raises(ValueError, match="one row"):
        teq.plot.mode(teq.sk(4, samples=2, vectors=True))


def test_rare_samples_keep_their_weights_on_the_way_to_figures():
    r = teq.sk([4, 5], rare=8, samples=8000)
    assert "weighted" in repr(r) and list(r.to_pandas())[-1] == "log_weight"
    s = teq.stats(r.to_pandas())
    own = r[r.size == 4]
    assert s.group["sizes"][0]["mean"] == pytest.approx(np.average(own.barrier, weights=np.exp(own.log_weight)))
    assert "eta drifts" in repr(s) and [2, 4, 8] in s.eta_by_depth().decades.tolist()
    tail, quantile = s.survival().query("size == 4"), s.quantiles().query("size == 4 and decades == 8").barrier.item()
    assert np.interp(quantile, tail.barrier, np.log10(tail.P)) == pytest.approx(-8, abs=0.2)
    for draw in (teq.plot.survival, teq.plot.eta_by_depth, teq.plot.distribution):
        assert draw(s).axes[0].get_legend_handles_labels()[1] == ["N = 4", "N = 5"]
    x, y = teq.plot.survival(s, per_size=True).axes[0].lines[0].get_data()
    assert np.interp(quantile / 4, x, y) == pytest.approx(8 * np.log(10) / 4, abs=0.1)
    with pytest.raises(ValueError, match="lost its log_weight"):
        teq.stats(r.to_pandas().drop(columns="log_weight"))


def test_splitting_agrees_with_rare_samples():
    script = Path(__file__).parents[2] / "scripts" / "splitting.py"
    line = [sys.executable, script, "-N", "4", "--decades", "8", "--samples", "30000"]
    table = pd.read_csv(io.StringIO(subprocess.run(line, capture_output=True, text=True, check=True).stdout))
    errors = np.hypot(table.rare_error, table.splitting_error)
    assert table.decades.max() == 8 and (abs(table.rare - table.splitting) < 4 * errors).all() and errors.max() < 0.25


def test_a_poor_fit_says_so_wherever_it_is_shown():
    bent = teq.walk([4, 6, 9, 14, 20, 30], T=20, dim=1, samples=200)  # its barrier grows as ln L, which is no power
    s = teq.stats(bent)
    assert s.psi.poor and s.psi.dof == 4 and s.psi.chi2 > 100 and len(s.psi) == 2
    assert "poor fit" in repr(s.psi) and "poor fit" in repr(s)
    assert any("poor fit" in text.get_text() for text in teq.plot.scaling(s).axes[0].get_legend().get_texts())
    assert s.to_pandas().group_psi_chi2[0] == s.psi.chi2
    assert "poor fit" in running.teq("walk --dim 1 -L 4,6,9,14,20,30 -T 20 --samples 200").stderr
    assert "poor fit" not in running.teq("sk -N 8,10,12 --samples 50").stderr


def test_unlabelled_ensembles_are_not_pooled_unseen():
    stack = teq.sk(6, samples=20, export=True).matrices
    warm, cold = teq.ising(stack, T=1), teq.ising(4 * stack, T=1)
    with pytest.warns(teq.TeqWarning, match="group of their own"):
        means = teq.stats(warm, cold).to_pandas()["mean"]
    assert list(means) == pytest.approx([warm.barrier.mean(), cold.barrier.mean()])
    labelled = [teq.ising(factor * stack, T=1, label="one") for factor in (1, 4)]
    for s in (teq.stats(warm, cold, pool=True), teq.stats(labelled)):
        assert list(s.to_pandas()["mean"]) == pytest.approx([means.mean()])
    singles = [teq.ising(J, T=1) for J in stack]
    assert list(teq.stats(singles).to_pandas()["mean"]) == pytest.approx([means[0]])
    halves = [pd.concat(r.to_pandas() for r in half) for half in (singles[:10], singles[10:])]
    with pytest.warns(teq.TeqWarning, match="pooled as one ensemble"):
        assert len(teq.stats(*halves)) == 1
