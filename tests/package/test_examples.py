"""The manual's examples agree with other programs, and its links lead somewhere."""

import re

import numpy as np
import pytest
from deeptime.markov.msm import MaximumLikelihoodMSM
from running import ROOT, dense_levels


def run_example(index, page="examples.md"):
    names = {}
    exec(re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)[index], names)
    return names


def test_the_markov_model_is_deeptimes():
    example = run_example(0)
    ours = example["model"]
    theirs = MaximumLikelihoodMSM(maxerr=1e-14).fit_fetch(example["counts"].to_numpy(float))
    assert 1 / ours.levels[0] == pytest.approx(10 * theirs.timescales(), rel=1e-6)
    assert ours.mfpt[0] == pytest.approx(10 * theirs.mfpt([0], [3]), rel=1e-6)
    assert ours.committors[0] == pytest.approx(theirs.committor_forward([0], [3]), abs=1e-7)


def test_the_coldest_gap_is_that_of_two_wells_in_series():
    example = run_example(1)
    p = np.exp(example["log_p"])
    resistance = (1 / (p[:-1] * example["right"]))[17:82].sum()  # between the two minima
    assert example["gap"] == pytest.approx(4 / resistance, rel=1e-9, abs=0)


def metropolis_level(energies, is_move, temperature):
    rates = is_move * np.exp(-np.maximum(energies[None, :] - energies[:, None], 0) / temperature)
    return pytest.approx(dense_levels(rates)[0], rel=1e-8)


def differences(states):
    return (states[:, None] != states[None, :]).sum(axis=2)


def test_the_recipe_for_exchange():
    recipe = run_example(0, "moves.md")
    assert len(recipe["r"]) == 100 and recipe["r"].ok.all()
    for sample in (0, 99):
        assert recipe["r"].E1[sample] == metropolis_level(recipe["U"][sample], differences(recipe["s"]) == 2, 0.5)


def test_the_recipe_for_potts_spins():
    recipe = run_example(1, "moves.md")
    assert recipe["r"].E1[1] == metropolis_level(recipe["U"], differences(recipe["colours"]) == 1, 0.5)


def test_the_east_model_has_its_known_barrier():
    barrier = run_example(2, "moves.md")["r"].barrier
    assert (barrier[0] - barrier[1]) / 25 == pytest.approx(3, abs=1e-6)


def test_local_flips_have_the_published_exponent():
    k = run_example(3, "moves.md")["k"]
    assert abs(k.value - 0.94) < 0.04 and k.error < 0.04


def anchors_of(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_the_manuals_links_lead_somewhere():
    links = [
        (page.parent / path if path else page, anchor)
        for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"))
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text())
    ]
    assert len(links) > 100
    assert [link for link in links if not link[0].exists() or (link[1] and link[1] not in anchors_of(link[0]))] == []
