"""Walks in one and three dimensions."""

import json
from pathlib import Path

import numpy as np
import pytest
from running import SANITIZED, levels, needs_emulator, refusal, rows_of, teq

slow = pytest.mark.skipif(SANITIZED, reason="too slow under the sanitizers")


@slow
@pytest.mark.parametrize(("dim", "side"), [(1, 27), (3, 3)])
@pytest.mark.parametrize("hurst", [0.2, 0.5, 0.85])
def test_the_covariance_is_exact_at_every_distance(dim, side, hurst):
    samples = 2000
    teq(f"walk --dim {dim} -L {side} --hurst {hurst} -T 100 --samples {samples} --export out")
    energy = np.array([np.load(path).ravel() for path in Path("out").iterdir()])
    sites = np.indices([side] * dim).reshape(dim, -1).T
    one, other = np.triu_indices(len(sites), 1)
    ratio = ((energy[:, one] - energy[:, other]) ** 2).mean(0) / ((sites[one] - sites[other]) ** 2).sum(1) ** hurst
    assert ratio == pytest.approx(1, abs=4.5 * np.sqrt(2 / samples))


@slow
@pytest.mark.parametrize(("hurst", "temperature"), [(0.3, 0.2), (0.5, 0.8)])
def test_on_a_line_psi_is_the_hurst_exponent(hurst, temperature):
    """As cold as the range allows, so that the barrier of energy outweighs the time to diffuse."""
    rows = teq(f"walk --dim 1 -L 1000,4000,16000 --hurst {hurst} -T {temperature} --samples 300").stdout
    (group,) = json.loads(teq("stats - --json", input=rows).stdout)["groups"]
    assert group["flagged"] == 0 and group["psi"]["value"] == pytest.approx(hurst, abs=0.04)


@slow
def test_a_long_line_is_right_or_flagged():
    """On a line, 1/E1 is the largest eigenvalue of a Green's function that needs only sums of positive terms."""
    rows = rows_of(teq("walk --dim 1 -L 1e5 --samples 2 -T 1,0.05 --export out", status=3).stdout)
    assert [row["status"] for row in rows] == ["ok", "ok", "range", "range"]
    for row, path in zip(rows[:2], sorted(Path("out").iterdir()), strict=True):
        weight = np.exp(-np.load(path).astype(np.longdouble))
        weight /= weight.sum()
        left, right = weight.cumsum()[:-1], weight[::-1].cumsum()[-2::-1]
        slope, conductance = np.ones(len(left), np.longdouble), np.minimum(weight[:-1], weight[1:])
        for _ in range(60):
            beyond = np.append((right * slope)[::-1].cumsum()[-2::-1], 0)
            flux = right * (left * slope).cumsum() + left * beyond
            time = (flux / conductance).max() / slope.max()
            slope = flux / conductance / time
        assert float(row["t_eq"]) == pytest.approx(float(time), rel=1e-8)


@pytest.mark.parametrize(("boundary", "waves"), [("reflecting", 1), ("periodic", 2)])
def test_a_flat_volume(boundary, waves):
    np.save("flat.npy", np.zeros((9, 5, 4)))
    (row,) = rows_of(teq("walk --dim 3 --potential flat.npy --boundary", boundary).stdout)
    assert float(row["E1"]) == pytest.approx(2 - 2 * np.cos(waves * np.pi / 9), rel=1e-8)
    assert row["size"] == "9" and row["disorder"].endswith(" dim=3")


@pytest.mark.parametrize("dim", [1, 3])
def test_exported_samples_read_back(dim):
    made = levels(f"walk --dim {dim} -L 5 --samples 3 --export out")
    files = sorted(Path("out").iterdir())
    assert np.load(files[0]).shape == (5,) * dim
    assert levels(f"walk --dim {dim} --potential", *files) == pytest.approx(made, rel=2e-8)
    np.save("stack.npy", [np.load(path) for path in files])
    if dim == 1:
        assert levels("walk --dim 1 --potential stack.npy") == pytest.approx(made, rel=2e-8)


@needs_emulator
@pytest.mark.parametrize("job", ["--dim 1 -L 40", "--dim 3 -L 4", "--dim 3 -L 3 --boundary periodic --levels 2"])
def test_a_gpu_agrees(job):
    job = f"walk {job} --samples 2"
    assert levels(job, "--device", "cuda", program="teq-emulated") == pytest.approx(levels(job), rel=2e-8)


def test_a_wrong_call_names_its_cause():
    assert teq("walk -L 5 --dim 2").stdout == teq("walk -L 5").stdout
    assert "--dim" in refusal("walk -L 5 --dim 4") and "at most" in refusal("walk -L 5000")
    assert "three dimensions" in refusal("walk -L 101 --dim 3")
    assert "three axes" in refusal("walk --potential - --dim 3", input="1 5\n3 4\n")
    assert "a row or a column" in refusal("walk --potential - --dim 1", input="1 5\n3 4\n")
