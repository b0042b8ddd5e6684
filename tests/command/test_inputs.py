"""Users' files, as people save them: the right level, or a message that names the cause."""

import io
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from running import ROOT, dense_levels, levels, refusal, rows_of, spin_level, teq

RANDOM = np.random.default_rng(1)
UPPER = np.triu(RANDOM.normal(size=(5, 5)).round(4))
SYMMETRIC = UPPER + np.triu(UPPER, 1).T
EDGES = [[i, j, UPPER[i, j]] for i in range(5) for j in range(i, 5)]
POTENTIAL = RANDOM.normal(size=(4, 6)).round(4)
FLOWS = abs(SYMMETRIC) * (1 - np.eye(5))
RATES = FLOWS / RANDOM.uniform(8, 30, size=(5, 1))
STEPS = RATES + np.diag(1 - RATES.sum(1))


def minus(s):
    return -(s @ np.triu(UPPER, 1) @ s) - np.diag(UPPER) @ s


def walk_level(potential):
    place, energy = np.argwhere(np.isfinite(potential)), potential.ravel()
    near = abs(place[:, None] - place).sum(2) == 1
    return dense_levels(near * np.minimum(1, np.exp(energy[:, None] - energy)))[0]


def text_of(table, separator=" ", spell=str):
    return "".join(separator.join(spell(x) if isinstance(x, float) else str(x) for x in row) + "\n" for row in table)


def with_header(table, separator, index):
    names = [f"c{i}" for i in range(len(table[0]))] if len(table[0]) == 3 else list(range(len(table[0])))
    return text_of([[""] * index + names] + [[i] * index + list(row) for i, row in enumerate(table)], separator)


VARIANTS = {
    "plain": text_of,
    "tabs": lambda t: text_of(t, "\t"),
    "aligned": lambda t: "  " + text_of(t, " \t  "),
    "commas": lambda t: text_of(t, ", "),
    "trailing commas": lambda t: text_of(t, ",").replace("\n", ",,\n") + ",,,,\n",
    "decimal commas": lambda t: text_of(t, ";").replace(".", ","),
    "decimal commas and spaces": lambda t: text_of(t).replace(".", ","),
    "quoted decimal commas": lambda t: text_of(t, ",", lambda x: f'"{x}"'.replace(".", ",")),
    "fortran": lambda t: text_of(t, " ", lambda x: f"{x:+.16E}".replace("E", "D")),
    "typographic": lambda t: text_of(t, "\u00a0").replace("-", "\u2212"),
    "windows": lambda t: "\ufeffRun 3 of 2024\r\n\r\n" + text_of(t, ",").replace("\n", "\r\n") + "\x1a",
    "old mac": lambda t: text_of(t).replace("\n", "\r").strip(),
    "comments": lambda t: ("# r\xe9seau\n% more\n" + text_of(t).replace("\n", " # note\n\n")).encode("latin-1"),
    "utf-16": lambda t: text_of(t, "\t").encode("utf-16"),
    "bare utf-16": lambda t: text_of(t).encode("utf-16-be"),
    "pandas": lambda t: with_header(t, ",", 1),
    "pandas with tabs": lambda t: with_header(t, "\t", 1),
}
SYSTEMS = {
    "edges": ("ising -T 1", EDGES, spin_level(minus, 5, 1)),
    "matrix": ("ising -T 1", SYMMETRIC.tolist(), spin_level(minus, 5, 1)),
    "potential": ("walk --potential", POTENTIAL.tolist(), walk_level(POTENTIAL)),
    "rates": ("chain", RATES.tolist(), dense_levels(RATES)[0]),
    "names": ("chain", [[f"s{i}", f"s{j}", float(RATES[i, j])] for i, j in np.argwhere(RATES)], dense_levels(RATES)[0]),
}


def saved(content, name="input"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def binary(save, array, **options):
    stream = io.BytesIO()
    save(stream, array, **options)
    return saved(stream.getvalue())


def assert_level(line, name, level, tolerance=2e-8):
    assert levels(line, name) == pytest.approx([level], rel=tolerance)


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("variant", VARIANTS)
def test_ordinary_text_gives_the_right_level(system, variant):
    line, table, level = SYSTEMS[system]
    assert_level(line, saved(VARIANTS[variant](table)), level)


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "f4", "f2", "g", "i1", ">i4", "u2", "?"])
@pytest.mark.parametrize("order", "CF")
def test_arrays_of_any_type_and_order(dtype, order):
    stack = np.array([POTENTIAL, 2 * POTENTIAL[::-1]])
    stack = np.array(abs(stack) if dtype == "u2" else stack, dtype=dtype, order=order)
    expected = [walk_level(layer.astype(float)) for layer in stack]
    assert levels("walk --potential", binary(np.save, stack)) == pytest.approx(expected, rel=2e-8)


def test_archives_and_matrix_market():
    generator, level = RATES - np.diag(RATES.sum(1)), dense_levels(RATES)[0]
    for form in ("csr", "csc", "coo", "dia"):
        assert_level("chain", binary(scipy.sparse.save_npz, scipy.sparse.csr_matrix(generator).asformat(form)), level)
    assert_level("chain", binary(np.savez_compressed, generator.T), level)
    for matrix in (SYMMETRIC, UPPER, UPPER.T, scipy.sparse.coo_matrix(SYMMETRIC)):
        assert_level("ising -T 1", binary(scipy.io.mmwrite, matrix), spin_level(minus, 5, 1))


def test_each_format_has_its_energy():
    def qubo(s):
        return (1 - s) @ UPPER @ (1 - s) / 4

    def cut(s):
        return s @ np.triu(UPPER, 1) @ s

    halves = text_of([[i, j, value / 2] for i, j, value in EDGES])
    pairs = [[i + 1, j + 1, value] for i, j, value in EDGES if i != j]
    for text, energy in {
        "# vartype=SPIN\n" + 2 * halves: lambda s: -minus(s),
        "c note\np qubo 0 5 5 10\n" + text_of(EDGES): qubo,
        "5 10\n" + text_of(pairs): cut,
        text_of(EDGES + [[j - 1, i - 1, value] for i, j, value in pairs]): minus,
    }.items():
        done = teq("ising -T 1", saved(text))
        assert float(rows_of(done.stdout)[0]["E1"]) == pytest.approx(spin_level(energy, 5, 1), rel=2e-8)
        ground = min(energy(1 - 2 * (x >> np.arange(5) & 1)) for x in range(32))
        assert float(re.findall(r"ground energy (\S+)", done.stderr)[0]) == pytest.approx(ground)


def test_probabilities_and_counts_give_implied_rates():
    implied = -np.log1p(-dense_levels(RATES)[0])
    assert_level("chain --lag 4", saved(text_of(STEPS.T.tolist())), implied / 4)
    assert_level("chain", saved(text_of(STEPS.tolist(), spell="{:.5f}".format)), implied, 1e-2)
    counts = (1e4 * FLOWS).round() + 1e5 * np.eye(5)
    level = -np.log(np.sort(np.linalg.eigvals(counts / counts.sum(1)[:, None]))[-2])
    assert_level("chain --kind counts", saved(text_of(counts.astype(int).tolist())), level)
    (row,) = rows_of(teq("chain --levels 2", saved("0.5 0.5 0\n0.5 0 0.5\n0 0.5 0.5\n")).stdout)
    assert [float(row["E1"]), float(row["E2"])] == pytest.approx([np.log(2), np.log(2)])  # of 1/2 and -1/2


def test_a_pathsample_database_follows_its_rates():
    minima = [[-44.3, 3.0, 2], [-44.0, 2.0, 1], [-44.1, 1.0, 4], [-50.0, 0.0, 1]]
    saddles = [[-43.0, 1.0, 1, 1, 2], [-43.1, 2.0, 2, 2, 1], [-43.2, 0.5, 1, 3, 2], [-43.9, 1.0, 1, 3, 3]]
    rates = np.zeros((3, 3))
    for energy, s, order, *ends in saddles[:3]:
        for x, y in (ends, ends[::-1]):
            start = minima[x - 1]
            rates[x - 1, y - 1] += (
                start[2] / (2 * np.pi * order) * np.exp((start[1] - s) / 2 - (energy - start[0]) / 0.3)
            )
    line = f"chain -T 0.3 --minima {saved(text_of(minima), 'min.data')} --saddles {saved(text_of(saddles), 'ts.data')}"
    assert "3, 1 states" in refusal(line)
    assert_level(line, "--largest-component", dense_levels(rates)[0])


@pytest.mark.parametrize(
    ("line", "text", "cause"),
    [
        ("walk --potential", "5 1 2\n1 2\n3 1 0\n", "line 2"),
        ("walk --potential", "5 NA 2 1\n1 2 0 1\n3 1 0 1\n", "line 1"),
        ("walk --potential", "5 1 x 1\n1 2 0 1\n3 1 0 1\n", "line 1"),
        ("walk --potential", "5,1,2\n1,,0\n3,1,0\n", "line 2"),
        ("walk --potential", "5;1\n#N/A;1\n3;1\n", "line 2"),
        ("walk --potential", "0,1,2\n0.5,1,2\n3,1,0\n", "--header"),
        ("walk --potential", "1,5\n2,25\n", "--decimal"),
        ("walk --potential", "1,234\t5\n7\t2,000\n", "thousands"),
        ("walk --potential", "", "no numbers"),
        ("walk --potential", "1 2\n\0\0\0", "zero byte"),
        ("ising -T 1", "0 1 1\n1 0 1\n1 1 0\n", "--format"),
        ("ising -T 1", "0 1 0.5\n1 2 1\n2 3 1\n1 0 0.7\n", "line 4"),
        ("ising -T 1", "0 1\n2 0\n", "symmetric"),
        ("ising -T 1", "0 1 0.5\n1 2 1\nl 3 1\n2 3 1\n", "line 3"),
        ("walk --potential", ",0.5,0.7\n0.1,0.2,0.3\n0.4,0.1,0.3\n", "cell 1 is empty"),
        ("ising -T 1", "4 5\n1 2 1\n2 3 1\n", "5 edges"),
        ("ising -T 1", "2 2\n1 2 1\n2 2 1\n", "--energy"),
        ("ising -T 1", "".join(f"{i} {i + 1} 1\n" for i in range(799)), "800"),
        ("chain", "5 1\n1 7\n", "--kind"),
        ("chain --lag 2", "0 3\n1 0\n", "--lag"),
        ("chain", "-3 2 1\n1 -3 2\n2 1 -3\n", "cycle"),
        ("chain", "a b 1\nb c 1\nc a 1\nb a 1\n", "one-way"),
        ("chain", "%%MatrixMarket matrix coordinate real general\n9e9 9e9 1\n1 2 1\n", "limit"),
        ("chain", "%%MatrixMarket matrix array real general\n9e7 9e7\n1\n", "promises"),
    ],
)
def test_bad_or_ambiguous_text_names_its_cause(line, text, cause):
    assert cause in refusal(line, saved(text))


def test_a_header_names_the_columns_of_an_edge_list():
    table = [["note", "to", "rate", "from", "by"]] + [["x y", j, rate, i, "me"] for i, j, rate in SYSTEMS["names"][1]]
    assert_level("chain", saved("Title\n" + text_of(table, ",")), dense_levels(RATES)[0])
    wide = text_of([["J", "j", "i"]] + [edge[::-1] for edge in EDGES], ";").replace("1", "\uff11")
    assert_level("ising -T 1", saved(wide), spin_level(minus, 5, 1))


def test_options_decide_between_two_readings():
    assert_level("walk --header no --potential", saved("0 1\n2 0\n"), walk_level(np.array([[0, 1], [2, 0]])))
    assert_level("walk --header yes --potential", saved("0 1\n2 0\n"), walk_level(np.array([[2, 0]])))
    assert_level("walk --decimal comma --potential", saved("1,5\n2,25\n"), walk_level(np.array([[1.5, 2.25]])))
    assert_level("chain", saved("0,3\n1,0\n"), 4)
    level = spin_level(lambda s: -s[0] * s[1], 2, 1)
    assert_level("ising -T 1 --format edges", saved("0 1 1\n1 0 1\n1 1 0\n"), level)


def test_an_absurd_header_is_refused():
    data = Path(binary(np.save, POTENTIAL)).read_bytes().replace(b"(4, 6), }         ", b"(4000000000, 6), }")
    assert "promises" in refusal("walk --potential", saved(data))
    with zipfile.ZipFile("big.npz", "w") as archive:
        archive.writestr("a.npy", data)
        archive.filelist[0].file_size = 1 << 40
    assert re.search("limit|damaged", refusal("walk --potential big.npz"))


def test_files_solved_as_a_batch_give_their_own_rows():
    names = [saved(text_of(m.tolist()), f"{i}.txt") for i, m in enumerate((SYMMETRIC, FLOWS, 2 * SYMMETRIC))]
    alone = [teq("ising -T 1", name).stdout.splitlines()[1] for name in names]
    assert teq("ising -T 1", *names, names[0]).stdout.splitlines()[1:] == alone
    assert levels("ising -T 1 -", input=Path(names[1]).read_text()) == [float(alone[1].split(",")[7])]


def test_the_manuals_examples_give_what_it_says():
    blocks = re.findall(r"```console\n(.*?)```", (ROOT / "docs" / "input-formats.md").read_text(), re.S)
    for block in blocks:
        for line, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", block, re.M):
            if line.startswith("cat "):
                saved(shown, line[4:])
            else:
                assert_level(line.removeprefix("teq "), "-q", float(shown.split(",")[7]))
    assert len(blocks) >= 6


@pytest.mark.parametrize(
    ("job", "exact"), [("chain", RATES / 100), ("walk -T 0.2 --potential", POTENTIAL / 3), ("ising -T 0.2", UPPER / 3)]
)
def test_the_stated_uncertainty_covers_what_rounding_did(job, exact):
    whole = teq(job, saved(text_of(exact.tolist(), spell=lambda x: f"{x:.17e}")))
    rounded = teq(job, saved(text_of(exact.tolist(), spell=lambda x: f"{x:.6f}")))
    assert "uncertainty" not in whole.stderr
    (stated,) = re.findall(r"uncertainty is up to .* at most (\S+) of a level", rounded.stderr)
    true, found = (float(rows_of(done.stdout)[0]["E1"]) for done in (whole, rounded))
    assert float(stated) / 1000 < abs(found / true - 1) < float(stated)
