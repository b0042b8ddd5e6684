"""Correlations, relaxations, survival and statics, against whole spectra, closed forms and deeptime."""

import dimod
import numpy as np
import pandas as pd
import pytest
from deeptime.markov.msm import MarkovStateModel
from running import SANITIZED
from spectra import RULES, Spectrum, flips, spins_of, steps_on
from sweep_curves import sweep

import teq

TIMES = np.array([0, 0.03, 0.5, 4, 15.9, 16.1, 70, 1e3, 1e5])


def assert_curve(result, wanted, scale=1, times=TIMES):
    assert result.ok.all() and result.curve[0] == pytest.approx(wanted, abs=1e-6 * scale)
    of_terms = np.exp(-times[:, None] / result.timescales[0]) @ result.amplitudes[0]
    assert of_terms == pytest.approx(wanted, abs=1e-6 * scale)


def assert_correlation(result, spectrum, values):
    amplitudes = spectrum.correlation(values)
    assert_curve(result, spectrum.at(TIMES, amplitudes))
    assert result.tau_int[0] == pytest.approx((amplitudes / spectrum.levels).sum(), rel=1e-8)
    assert result.slow_share[0] == pytest.approx(spectrum.slow_share(amplitudes), abs=1e-6)


def energies_of(matrix):
    if matrix.ndim == 1:
        return matrix
    spins = spins_of(len(matrix))
    return -np.einsum("xi,ij,xj->x", spins, np.triu(matrix, 1), spins) - spins @ np.diag(matrix)


SPIN_MODELS = {
    "sk": lambda **options: teq.sk(7, 0.6, **options),
    "even sk": lambda **options: teq.sk(8, 0.6, **options),
    "field": lambda **options: teq.sk(6, 0.6, field=0.4, **options),
    "lattice": lambda **options: teq.lattice((2, 3), 0.9, disorder="bimodal", **options),
    "pspin": lambda **options: teq.pspin(6, 4, 0.6, **options),
    "rem": lambda **options: teq.rem(6, 0.8, **options),
}


@pytest.mark.parametrize(("number", "model"), list(enumerate(SPIN_MODELS)))
def test_spins_agree_with_their_spectrum(number, model):
    rule = RULES[number % 3]
    plain = SPIN_MODELS[model](rule=rule, export=True, statics=True)
    count, temperature, energies = plain.size[0], plain.T[0], energies_of(plain.matrices[0])
    spins, spectrum = spins_of(count), Spectrum(energies, flips(count), temperature, rule)
    ground = int(np.argmax(energies < energies.min() + 1e-12))
    own = np.cos(np.arange(1 << count))
    named = {"energy": energies, "magnetisation": spins.mean(1), "overlap": spins @ spins[ground] / count}
    for given, values in [*named.items(), ("spins", spins), (own, own)]:
        assert_correlation(SPIN_MODELS[model](rule=rule, observable=given, times=TIMES), spectrum, values)
    for name, quench, start in (
        ("energy", "uniform", None),
        ("overlap", "ground", [ground]),
        ("magnetisation", [1, 6], [1, 6]),
    ):
        values = named[name]
        wanted = spectrum.mean(values) + spectrum.at(TIMES, spectrum.relaxation(values, start))
        assert_curve(SPIN_MODELS[model](rule=rule, observable=name, quench=quench, times=TIMES), wanted, np.ptp(values))

    chance = spectrum.weight.astype(float)
    mean = chance @ energies
    assert plain.free_energy[0] == pytest.approx(
        -temperature * np.log(np.exp(-energies / temperature).sum()), rel=1e-13
    )
    assert plain.mean_energy[0] == pytest.approx(mean, rel=1e-13)
    assert plain.heat_capacity[0] == pytest.approx(chance @ (energies - mean) ** 2 / temperature**2, rel=1e-11)
    assert plain.q2[0] == pytest.approx(((spins.T * chance @ spins) ** 2).mean(), rel=1e-12)


@pytest.mark.parametrize(("side", "dim", "boundary"), [(30, 1, "periodic"), (9, 2, "reflecting"), (4, 3, "periodic")])
def test_walks_agree_with_their_spectrum(side, dim, boundary):
    job = {"L": side, "dim": dim, "boundary": boundary, "rule": RULES[dim - 1], "times": TIMES}
    result = teq.walk(**job, observable="position", export=True, statics=True)
    potential = result.matrices[0]
    energies, edges = potential.ravel(), steps_on(potential.shape, boundary == "periodic")
    spectrum = Spectrum(energies, edges, 1, job["rule"])
    assert_correlation(result, spectrum, np.indices(potential.shape).reshape(dim, -1).T)
    assert_correlation(teq.walk(**job, observable=np.sin(potential)), spectrum, np.sin(energies))
    assert result.mean_energy[0] == pytest.approx(spectrum.mean(energies), rel=1e-12) and np.isnan(result.q2[0])

    leaking = Spectrum(energies, edges, 1, job["rule"], absorbing=[0, 1])
    amplitudes = leaking.relaxation(np.ones(energies.size), [14, 20])
    survival = teq.walk(**job, absorbing=[0, 1], start=[14, 20])
    assert_curve(survival, leaking.at(TIMES, amplitudes))
    assert survival.mfpt[0] == pytest.approx(float((amplitudes / leaking.levels).sum()), rel=1e-8)
    assert survival.E1[0] == pytest.approx(leaking.levels[0], rel=1e-8) and not hasattr(survival, "flux")


@pytest.mark.filterwarnings("ignore::teq.TeqWarning")
def test_cold_problems_are_right_or_flagged():
    solved = []
    for question, seed, result, errors in sweep(2 if SANITIZED else 16, device="cpu", quiet=True):
        assert all(error <= 1 for error in errors), (question, seed)
        is_stiff = result.model[0] == "chain" or result.rule[0] == "symmetric"
        assert result.ok[0] or is_stiff or result.barrier[0] > 40, (question, seed)
        solved += [result.barrier[0]] if result.ok[0] else []
    assert max(solved) > (20 if SANITIZED else 55)


@pytest.mark.filterwarnings("ignore::teq.TeqWarning")
@pytest.mark.parametrize("seed", [37, 181])
def test_a_second_run_catches_what_rounding_does_to_slow_rates(seed):
    checked = [(result.ok[0], errors) for question, _, result, errors in sweep(1, seed) if question == "correlation"]
    assert all(error <= 1 for _, errors in checked for error in errors) and not all(is_ok for is_ok, _ in checked)


@pytest.mark.filterwarnings("ignore::teq.TeqWarning")
def test_a_quench_whose_singular_vectors_lose_digits_is_not_trusted():
    assert all(errors[0] < 0.2 for question, _, _, errors in sweep(1, 185) if question == "quench" and errors)


@pytest.mark.parametrize("temperature", [2, 0.5, 0.1])
def test_the_magnetisation_of_glaubers_ring_is_one_exponential(temperature):
    ring, level = np.roll(np.eye(11), 1, axis=1), 2 / (1 + np.exp(4 / temperature))
    times = np.array([0, 0.1, 1, 3]) / level
    job = {"T": temperature, "rule": "glauber", "observable": "magnetisation", "times": times}
    result = teq.ising(ring + ring.T, **job)
    assert_curve(result, np.exp(-level * times), times=times)
    assert result.tau_int[0] == pytest.approx(1 / level, rel=1e-8) and result.slow_share[0] == pytest.approx(
        1, abs=1e-6
    )
    assert result.timescales[0] == pytest.approx([1 / level], rel=1e-7)
    assert_curve(teq.ising(ring + ring.T, quench=[0b10110], **job), 5 / 11 * np.exp(-level * times), 2, times)


@pytest.mark.skipif(SANITIZED, reason="too slow under the sanitizers")
def test_a_cold_quench_of_many_spins_is_advanced_first():
    """Spins that do not feel each other relax each by itself."""
    fields, temperature = np.linspace(0.3, 1.5, 13), 0.15
    result = teq.ising(np.diag(fields), T=temperature, observable="energy", quench="uniform", times=TIMES)
    rates = 1 + np.exp(-2 * fields / temperature)
    wanted = -(1 - np.exp(-np.outer(TIMES, rates))) @ (fields * np.tanh(fields / temperature))
    assert_curve(result, wanted, 2 * fields.sum())
    assert result.iterations[0] > 2 * 256 and result.timescales[0, 0] == np.inf


def test_a_sample_of_several_tiles_has_the_statics_of_free_spins():
    fields = np.r_[1.5, np.linspace(-0.2, 0.3, 12 if SANITIZED else 17)]
    result = teq.ising(np.diag(fields), T=0.7, statics=True, observable="magnetisation", times=[1])
    means, rates = np.tanh(fields / 0.7), 1 + np.exp(-2 * abs(fields) / 0.7)
    assert result.free_energy[0] == pytest.approx(-0.7 * np.log(2 * np.cosh(fields / 0.7)).sum(), rel=1e-12)
    pairs = np.outer(means, means) + np.diag(1 - means**2)
    assert result.q2[0] == pytest.approx((pairs**2).mean(), rel=1e-11)
    assert result.curve[0, 0] == pytest.approx(np.average(np.exp(-rates), weights=1 - means**2), abs=1e-6)


def test_statics_hold_where_the_level_is_out_of_range():
    with pytest.warns(teq.TeqWarning):
        result = teq.sk(8, 1e-4, statics=True, observable="energy", times=[1])
    ground = teq.sk(8, properties=True).ground_energy[0]
    assert (
        result.status[0] == "range" and np.isnan([result.tau_int[0], result.curve[0, 0], result.amplitudes[0, 0]]).all()
    )
    assert result.free_energy[0] == pytest.approx(ground - 1e-4 * np.log(2), rel=1e-13) and result.q2[
        0
    ] == pytest.approx(1)


def transition_matrix(stays):
    """With few stays, its slowest mode alternates."""
    random = np.random.default_rng(3)
    flux = random.random((12, 12)) * (np.add.outer(range(12), range(12)) % 2 + 0.002)
    flux = flux + flux.T + np.diag(stays * random.uniform(1, 2, 12))
    return flux / flux.sum(1)[:, None]


@pytest.mark.parametrize("stays", [40, 0.01])
def test_a_markov_model_agrees_with_deeptime(stays):
    matrix, values, steps = transition_matrix(stays), np.arange(12.0) ** 2, np.array([0, 1, 2, 7, 100, 101])
    model = MarkovStateModel(matrix)
    chance, job = model.stationary_distribution, {"lag": 0.1, "observable": values, "times": 0.1 * steps}
    centred = (values - chance @ values) / np.sqrt(chance @ values**2 - (chance @ values) ** 2)
    wanted = model.correlation(centred, maxtime=20000)[1]
    result = teq.chain(matrix, **job)
    assert result.curve[0] == pytest.approx(wanted[steps], abs=1e-6)
    assert result.tau_int[0] == pytest.approx(0.1 * (wanted.sum() - 0.5), rel=1e-8)
    scales = result.timescales[0]
    assert (np.sign(scales) ** steps[:, None] * np.exp(-0.1 * steps[:, None] / abs(scales))) @ result.amplitudes[
        0
    ] == pytest.approx(wanted[steps], abs=1e-6)
    eigenvalues, modes = np.linalg.eigh(np.sqrt(chance)[:, None] * matrix / np.sqrt(chance))
    slowest = np.argmax(abs(eigenvalues[:-1]))
    assert (eigenvalues[slowest] < 0) == (stays < 1)
    assert result.slow_share[0] == pytest.approx((np.sqrt(chance) * centred @ modes[:, slowest]) ** 2, abs=1e-6)

    quenched = teq.chain(matrix, quench=[3], **job)
    assert quenched.curve[0] == pytest.approx(model.relaxation(np.eye(12)[3], values, maxtime=200)[1][steps], abs=1e-4)
    survival = teq.chain(matrix, lag=0.1, absorbing=[0], start=[5], times=0.1 * steps)
    assert survival.curve[0] == pytest.approx(
        [np.linalg.matrix_power(matrix[1:, 1:], n)[4].sum() for n in steps], abs=1e-6
    )
    assert survival.mfpt[0] == pytest.approx(0.1 * model.mfpt([5], [0]), rel=1e-8)
    with pytest.raises(ValueError, match="whole number of steps"):
        teq.chain(matrix, lag=0.1, observable=values, times=[0.25])


def test_a_chains_observable_and_start_go_by_label():
    rates = {("low", "mid"): 1e3, ("mid", "low"): 4e3, ("mid", "high"): 2e3, ("high", "mid"): 8e3}
    generator, chance = np.array([[-1, 1, 0], [4, -6, 2], [0, 8, -8.0]]), np.array([16, 4, 1]) / 21
    levels, modes = np.linalg.eig(generator)
    after = (modes * np.exp(0.2 * levels)) @ np.linalg.inv(modes)
    by_label = {"mid": 5.0, "high": -1.0, "low": 2.0}
    for observable, values in ((by_label, [2, 5, -1]), (pd.Series(by_label), [2, 5, -1]), ("energy", -np.log(chance))):
        result = teq.chain(rates, observable=observable, quench="high", times=[2e-4])
        assert result.curve[0, 0] == pytest.approx(after[2] @ values, abs=1e-6)
    with pytest.raises(ValueError, match="no value for the state 'low'"):
        teq.chain(rates, observable={"mid": 1, "high": 2, "other": 3})


def test_a_walk_among_walls_has_its_own_sites():
    potential = np.random.default_rng(5).normal(size=(5, 6)) + 100
    potential[1:4, 2] = np.inf
    is_open = np.isfinite(potential).ravel()
    state = np.cumsum(is_open) - 1
    edges = [(state[x], state[y]) for x, y in steps_on((5, 6)) if is_open[x] and is_open[y]]
    energies, sites = potential.ravel()[is_open], np.indices((5, 6)).reshape(2, -1).T[is_open]
    spectrum, job = Spectrum(energies, edges, 0.7), {"T": 0.7, "times": TIMES}
    result = teq.potential(potential, observable="position", statics=True, **job)
    assert_correlation(result, spectrum, sites)
    assert result.mean_energy[0] == pytest.approx(spectrum.mean(energies), rel=1e-13)
    assert result.free_energy[0] == pytest.approx(-0.7 * np.log(np.exp(-energies / 0.7).sum()), rel=1e-13)
    assert_correlation(teq.potential(potential, observable=np.indices((5, 6))[1], **job), spectrum, sites[:, 1])
    wanted = spectrum.mean(energies) + spectrum.at(TIMES, spectrum.relaxation(energies, [state[29]]))
    assert_curve(teq.potential(potential, observable="energy", quench=[29], **job), wanted, np.ptp(energies))


def test_a_models_own_constant_is_in_its_energies():
    model = dimod.BinaryQuadraticModel({0: 1.0, 1: -0.5, 2: 0.2}, {(0, 1): 0.7, (1, 2): -1.1}, 40.0, "BINARY")
    energies = dimod.ExactSolver().sample(model).record.energy
    result = teq.ising(model, T=0.8, statics=True, observable="energy", quench="uniform", times=[0, 1e4])
    mean = np.average(energies, weights=np.exp(-energies / 0.8))
    assert result.mean_energy[0] == pytest.approx(mean, rel=1e-13)
    assert_curve(result, [energies.mean(), mean], times=np.array([0, 1e4]))


def test_statistics_give_the_mean_of_each_added_column():
    for rare in (None, 10):
        rows = teq.sk([5, 6], samples=40, rare=rare, statics=True, levels=2, observable="spins", times=[2.5])
        table, last = teq.stats(rows).to_pandas(), rows[rows.size == 6]
        weights = np.exp(last.log_weight) if rare else np.ones(40)
        for name in ("q2", "tau_int", "E2", "C(2.5)"):
            values = last.to_pandas()[name].to_numpy()
            mean = np.average(values, weights=weights)
            error = np.sqrt(40 / 39 * (weights**2 @ (values - mean) ** 2)) / weights.sum()
            assert list(table[[name, f"{name}_error"]].iloc[1]) == pytest.approx([mean, error], rel=1e-9)


@pytest.mark.skipif(SANITIZED, reason="Matplotlib is slow under the sanitizers")
def test_the_figure_of_a_curve_is_the_mean_at_each_temperature():
    for times in ([0.1, 3, 100], None):
        rows = teq.sk(6, [0.5, 1], samples=12, observable="spins", times=times)
        (axes,) = teq.plot.curve(rows).axes
        assert [line.get_label() for line in axes.lines] == ["T = 0.5", "T = 1"] and axes.get_ylabel() == "q(t)"
        drawn_at, drawn = axes.lines[1].get_data()
        warm = teq.sk(6, 1, samples=12, observable="spins", times=drawn_at).curve
        assert drawn == pytest.approx(warm.mean(0), abs=2e-6)
        highest = axes.collections[1].get_paths()[0].vertices[:, 1].max()
        assert highest == pytest.approx((warm.mean(0) + warm.std(0, ddof=1) / np.sqrt(12)).max(), abs=2e-6)
    assert len(teq.plot.curve(rows[0]).axes[0].collections) == 0
