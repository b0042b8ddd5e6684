"""A seed names the sample that docs/results.md defines, which this spells out again."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from running import teq

SEED, SAMPLE = 0x123456789, (1 << 40) + 5


def normals(size, purpose, count):
    found = []
    for block in range((count + 1) // 2):
        word, key = [block, 16 * size + purpose, SAMPLE % 2**32, SAMPLE >> 32], [SEED % 2**32, SEED >> 32]
        for _ in range(10):
            high0, low0 = divmod(0xD2511F53 * word[0], 2**32)
            high2, low2 = divmod(0xCD9E8D57 * word[2], 2**32)
            word = [high2 ^ word[1] ^ key[0], low2, high0 ^ word[3] ^ key[1], low0]
            key = [(key[0] + 0x9E3779B9) % 2**32, (key[1] + 0xBB67AE85) % 2**32]
        u, v = (((word[i] ^ word[i + 1] << 21) + 0.5) / 2**53 for i in (0, 2))
        found += [math.sqrt(-2 * math.log(u)) * f(2 * math.pi * v) for f in (math.sin, math.cos)]
    return np.array(found[:count])


def exported(job):
    teq(job, "--seed", SEED, "--first", SAMPLE, "--export", "out")
    (path,) = Path("out").iterdir()
    return np.load(path) if path.suffix == ".npy" else np.loadtxt(path)


def test_couplings():
    expected = np.diag(0.3 * normals(7, 1, 7))
    expected[np.triu_indices(7, 1)] = 2 / 6 + np.sign(normals(7, 0, 21)) / math.sqrt(6)
    assert np.triu(exported("sk -N 7 --disorder bimodal --mean 2 --field 0.3")) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize("boundary", ["periodic", "open"])
@pytest.mark.parametrize("shape", [(7,), (3, 4), (2, 1, 3, 2)])
def test_bonds(shape, boundary):
    n = math.prod(shape)
    g, expected = normals(n, 3, n * len(shape)).reshape(*shape, -1), np.diag(0.3 * normals(n, 1, n))
    for site in np.ndindex(shape):
        for axis, side in enumerate(shape):
            if site[axis] + 1 < side or (boundary == "periodic" and side > 2):
                other = np.add(site, np.arange(len(shape)) == axis)
                i, j = np.ravel_multi_index(site, shape), np.ravel_multi_index(other, shape, mode="wrap")
                expected[i, j] = expected[j, i] = 1 + 2 * g[site][axis]
    job = f"lattice --shape {'x'.join(map(str, shape))} -T 9 --mean 1 --spread 2 --field 0.3 --boundary {boundary}"
    assert exported(job) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(("n", "p"), [(4, 1), (6, 3), (11, 4), (5, 5)])
def test_sets_of_spins(n, p):
    sets = [bits for bits in range(1 << n) if bits.bit_count() == p]
    couplings = math.sqrt(math.factorial(p) / (2 * n ** (p - 1))) * normals(n, 4, len(sets))
    products = np.array([[(-1) ** (bits & state).bit_count() for bits in sets] for state in range(1 << n)])
    assert exported(f"pspin -N {n} -p {p} -T 9") == pytest.approx(-products @ couplings, abs=1e-13)


def test_random_energies():
    assert exported("rem -N 7 -T 9") == pytest.approx(math.sqrt(3.5) * normals(7, 5, 128), abs=1e-14)


@pytest.mark.parametrize(
    ("side", "hurst", "period"), [(2, 0.5, 4), (10, 0.5, 24), (7, 0.2, 16), (12, 0.9, 48), (21, 0.5, 50), (36, 0.6, 90)]
)
def test_potential(side, hurst, period):
    alpha, diagonal = 2 * hurst, math.sqrt(2) * (side - 1)
    beta = 0 if hurst <= 0.75 else alpha * (2 - alpha) / 18
    c2, covariance = alpha / 2 - 2 * beta, np.zeros((period, period))
    for x in (np.arange(period), period - np.arange(period)):
        for y in (np.arange(period), period - np.arange(period)):
            r = np.hypot(x[:, None], y) / diagonal
            covariance += np.where(
                r <= 1, 1 + beta - c2 - r**alpha + c2 * r**2, beta * (2 - r).clip(0) ** 3 / r.clip(1)
            )
    g = normals(side, 2, period**2 + 2)
    field = np.fft.fft2(np.sqrt(np.fft.fft2(covariance).real.clip(0)) / period * g[:-2].reshape(period, period))
    x = np.arange(side)
    tilt = math.sqrt(2 * c2) / diagonal * (g[-2] * x[:, None] + g[-1] * x)
    expected = diagonal**hurst / math.sqrt(2) * ((field.real + field.imag)[:side, :side] + tilt)
    assert exported(f"walk -L {side} --hurst {hurst}") == pytest.approx(expected, abs=1e-10)


def hartley(array):
    transform = np.fft.fftn(array)
    return transform.real + transform.imag


@pytest.mark.parametrize(("side", "hurst", "period"), [(2, 0.5, 2), (50, 0.5, 100), (30, 0.2, 60), (200, 0.9, 400)])
def test_line(side, hurst, period):
    k = np.minimum(np.arange(period), period - np.arange(period))
    spectrum = hartley((k + 1.0) ** (2 * hurst) - 2 * k ** (2 * hurst) + abs(k - 1) ** (2 * hurst)) / 2
    steps = hartley(np.sqrt(spectrum.clip(0) / period) * normals(side, 6, period))[: side - 1]
    assert exported(f"walk --dim 1 -L {side} --hurst {hurst}") == pytest.approx([0, *steps.cumsum()], abs=1e-8)


@pytest.mark.parametrize(("side", "hurst", "period"), [(2, 0.5, 4), (6, 0.3, 16), (4, 0.6, 16)])
def test_volume(side, hurst, period):
    alpha, diagonal, k = 2 * hurst, math.sqrt(3) * (side - 1), np.arange(period)
    beta = 0 if hurst <= 0.5 else alpha * (2 - alpha) / 18
    c2, covariance = alpha / 2 - 2 * beta, 0
    for x, y, z in itertools.product((k, period - k), repeat=3):
        r = np.sqrt(x[:, None, None] ** 2 + y[:, None] ** 2 + z**2) / diagonal
        covariance += np.where(r <= 1, 1 + beta - c2 - r**alpha + c2 * r**2, beta * (2 - r).clip(0) ** 3 / r.clip(1))
    g = normals(side, 7, period**3 + 3)
    field = hartley(np.sqrt(hartley(covariance) / period**3) * g[:-3].reshape(covariance.shape))[:side, :side, :side]
    tilt = math.sqrt(2 * c2) / diagonal * np.tensordot(g[-3:], np.indices(field.shape), 1)
    expected = diagonal**hurst / math.sqrt(2) * (field + tilt)
    assert exported(f"walk --dim 3 -L {side} --hurst {hurst}") == pytest.approx(expected, abs=1e-10)
