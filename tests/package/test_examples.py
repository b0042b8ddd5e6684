"""The manual's examples agree with other programs, and its links lead somewhere."""

import re

import numpy as np
import pytest
from deeptime.markov.msm import MaximumLikelihoodMSM
from running import ROOT


def run_example(index):
    names = {}
    exec(re.findall(r"```python\n(.*?)```", (ROOT / "docs/examples.md").read_text(), re.S)[index], names)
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
