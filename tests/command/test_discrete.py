"""Transition matrices: which way they run, eigenvalues by their modulus, and chains that are not quite in balance."""

import re
from pathlib import Path

import numpy as np
import pytest
from running import dense_levels, refusal, rows_of, teq
from test_field import RAW
from test_inputs import RATES, assert_level, saved, text_of


def stored(matrix):
    np.save("chain.npy", matrix)
    return "chain.npy"


def with_stays(hops):
    return hops + np.diag(1 - hops.sum(1))


def test_rare_hops_leave_the_direction_to_the_last_digits_or_the_user():
    for rarity in (1e-8, 1e-11):
        for matrix in (with_stays(rarity * RATES), with_stays(rarity * RATES).T):
            assert_level("chain", stored(matrix), rarity * dense_levels(RATES)[0])
    short = saved(text_of(with_stays(1e-9 * RATES).T.tolist(), spell="{:.7g}".format))
    for name, rarity in (stored(with_stays(1e-18 * RATES).T), 1e-18), (short, 1e-9):
        assert "--from" in refusal("chain", name)
        assert_level("chain --from columns", name, rarity * dense_levels(RATES)[0], 1e-5)


def test_a_direction_that_changes_nothing_is_not_asked_for():
    assert_level("chain", stored(with_stays(1e-18 * (RATES + RATES.T))), 1e-18 * dense_levels(RATES + RATES.T)[0])
    assert_level("chain", stored([[1, 1e-20], [3e-20, 1]]), 4e-20)
    assert "--from" in refusal("chain chain.npy --start 0 --target 1")


def nearly_bipartite(seed):
    random = np.random.default_rng(seed)
    side = np.arange(states := random.integers(4, 9)) % 2
    flux = random.uniform(size=(states, states)) * np.where(side[:, None] != side, 1, 10 ** random.uniform(-6, 0))
    return (flux + flux.T) / (flux + flux.T).sum(1)[:, None]


def rates_by_modulus(steps):
    return np.sort(-np.log(abs(np.linalg.eigvals(steps))))


@pytest.mark.parametrize("seed", range(8))
def test_levels_and_modes_go_by_modulus(seed):
    steps = nearly_bipartite(seed)
    line = f"chain {stored(steps)} --lag 2 --levels 2 --certify --vectors v --start 0 --target 1 --properties"
    (row,) = rows_of(teq(line).stdout)
    rates = rates_by_modulus(steps)[1:3] / 2
    assert [float(row["E1"]), float(row["E2"])] == pytest.approx(rates, rel=2e-8)
    assert float(row["E1_lower"]) < rates[0] * (1 + 1e-9) and float(row["E1_upper"]) > rates[0] * (1 - 1e-9)
    vectors = np.load(next(path for path in Path("v").iterdir() if path.name.endswith("_0.npy")))
    assert vectors @ vectors.T == pytest.approx(np.eye(3), abs=1e-6)
    product = vectors @ np.sqrt(steps * steps.T) @ vectors.T
    assert abs(product) == pytest.approx(np.diag(np.exp(-2 * np.r_[0, rates])), abs=1e-6)
    others = np.arange(len(steps)) != 1
    times = np.linalg.solve((np.eye(len(steps)) - steps)[others][:, others], np.ones(others.sum()))
    assert float(row["mfpt"]) == pytest.approx(2 * times[0])
    assert float(row["ground_energy"]) == pytest.approx(-2 * np.log(vectors[0].max()))

    (row,) = rows_of(teq("chain chain.npy --absorbing 1 --levels 2").stdout)
    assert [float(row["E1"]), float(row["E2"])] == pytest.approx(
        rates_by_modulus(steps[others][:, others])[:2], rel=2e-8
    )


def test_a_bound_spares_the_cover_only_where_no_alternation_is_slower():
    random, names, truth = np.random.default_rng(5), [], []
    for sample in range(200):
        flux = np.diag(random.uniform(0.1, 1, 11), 1) + np.diag(random.uniform(size=12) * (np.arange(12) % 5 == 0)) / 9
        steps = (flux + flux.T) / (flux + flux.T).sum(1)[:, None]
        np.save(name := f"{sample}.npy", steps)
        names.append(name)
        truth.append(rates_by_modulus(steps)[1])
    rows = rows_of(teq("chain", *names).stdout)
    assert [float(row["E1"]) for row in rows] == pytest.approx(truth, rel=2e-8)
    alone = rows_of(teq("chain --kind rates", *names).stdout)
    spared = sum(row["iterations"] == other["iterations"] for row, other in zip(rows, alone, strict=True))
    assert 20 < spared < 180


def test_an_alternation_keeps_its_digits():
    assert_level("chain", stored([[1e-30, 1], [1, 3e-30]]), 4e-30)
    assert_level("chain --reversible", saved("1 99\n99 1\n"), -np.log(0.98))


def test_a_chain_that_never_stays():
    ring = (np.roll(np.eye(6), 1, 0) + np.roll(np.eye(6), -1, 0)) / 2
    assert "periodic" in refusal("chain", stored(ring)) and "--kind rates" in refusal("chain chain.npy")
    assert_level("chain --kind rates", "chain.npy", 0.5)
    assert_level("chain", stored((1 - np.eye(4)) / 3), np.log(3))
    odd_ring = stored((np.roll(np.eye(7), 1, 0) + np.roll(np.eye(7), -1, 0)) / 2)
    assert_level("chain", odd_ring, -np.log(np.cos(2 * np.pi / 7)))
    assert f"the rate {-np.log(np.cos(np.pi / 7)):.6g}" in teq("chain -q", odd_ring).stderr


def ring_list(forth, back, states):
    rows = [link for x in range(states) for link in ([x, (x + 1) % states, forth], [(x + 1) % states, x, back])]
    return saved("from to rate\n" + text_of(rows))


def test_a_drift_that_passes_as_rounding_is_spread_over_its_ring():
    assert_level("chain", ring_list(1.2, 1.1, 20), 2.3 * (1 - np.cos(np.pi / 10)))
    assert "nearest reversible chain is solved, which moves 4.3% of the flux" in teq("chain input").stderr


def test_reversible_is_advised_only_for_noise():
    counts = 900 * np.eye(5) + 200 * np.roll(np.eye(5), 1, 1) + 10 * np.roll(np.eye(5), -1, 1)
    for line in (f"chain {ring_list(10, 1, 12)}", f"chain {stored(counts)}", "chain chain.npy --kind counts"):
        assert "driven" in refusal(line) and "--reversible" not in refusal(line)
        assert re.search(r"warning: .* driven.* moves (82|90)% of the flux", teq(line, "-q", "--reversible").stderr)
    for line in (f"chain {stored(RAW)}", "chain chain.npy --kind counts"):
        assert "--reversible" in refusal(line)
        said = teq(line, "--reversible").stderr
        assert "% of the flux" in said and "warning" not in said
