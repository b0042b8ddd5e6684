"""Files from the field's programs: surfaces, graphs, raw counts, and matrices with whatever came with them."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
from running import dense_levels, levels, refusal, rows_of, spin_level, teq
from test_inputs import (
    EDGES,
    FLOWS,
    POTENTIAL,
    RATES,
    STEPS,
    SYMMETRIC,
    UPPER,
    VARIANTS,
    assert_level,
    binary,
    minus,
    saved,
    text_of,
    walk_level,
)

RANDOM = np.random.default_rng(2)
LINE = RANDOM.normal(size=9).round(4)
POINTS = [[0.1 * x, y / 3 - 1, float(POTENTIAL[x, y])] for y in range(6) for x in range(4)]
NAMES = ["open", "shut", "bent", "flat", "coil"]
PAIRS = [[i + 1, j + 1, value] for i, j, value in EDGES if i != j]
SPARSE = RATES * (abs(np.subtract.outer(range(5), range(5))) < 3)
COUNTS = (100 * FLOWS).round().astype(int) + 900 * np.eye(5, dtype=int)
RAW = np.array([[900, 31, 0, 2], [20, 700, 9, 0], [4, 0, 300, 55], [0, 0, 41, 800]])


def implied(steps):
    return -np.log1p(-dense_levels(steps)[0])


def of_counts(counts):
    return implied(counts / counts.sum(1)[:, None])


def links_of(matrix, names=range(99)):
    return [[names[i], names[j], matrix[i, j].item()] for i, j in np.argwhere(matrix)]


def labelled(matrix, rows, columns, corner="", separator=","):
    return text_of(
        [[corner, *columns]] + [[name, *row] for name, row in zip(rows, matrix.tolist(), strict=True)], separator
    )


def cut(s):
    return s[:5] @ np.triu(UPPER, 1) @ s[:5]


# ---- Potentials ----


def ring_level(energy):
    near = np.roll(np.eye(len(energy)), 1, 0) + np.roll(np.eye(len(energy)), -1, 0)
    return dense_levels(near * np.minimum(1, np.exp(energy[:, None] - energy)))[0]


def plumed(points, *periodic):
    names = "abc"[: len(periodic)]
    settings = "".join(f"#! SET min_{x} 0\n#! SET periodic_{x} {p}\n" for x, p in zip(names, periodic, strict=True))
    return f"#! FIELDS {' '.join(names)} file.free der_a\n{settings}" + text_of([[*point, 7.5] for point in points])


def test_a_plumed_grid_brings_its_boundary():
    ring = saved(plumed(enumerate(LINE.tolist()), "true"), "ring.dat")
    line = saved(plumed(enumerate(LINE.tolist()), "false"), "line.dat")
    rows = rows_of(teq("walk --potential", ring, line).stdout)
    assert [float(row["E1"]) for row in rows] == pytest.approx([ring_level(LINE), walk_level(LINE[None])], rel=2e-8)
    assert [row["disorder"] for row in rows] == ["file boundary=periodic", "file"]
    assert_level("walk --boundary reflecting --potential", ring, walk_level(LINE[None]))
    assert_level("walk --potential", saved(plumed(POINTS, "false", "false")), walk_level(POTENTIAL))
    assert "--boundary" in refusal("walk --potential", saved(plumed(POINTS, "true", "false")))
    assert "fill" in refusal("walk --potential", saved(plumed(POINTS, "true", "true", "true")))


def test_an_xvg_profile_is_a_line():
    points = [[x * x / 7, value, 0.5] for x, value in enumerate(LINE.tolist())]
    head = '# by gmx\n@    title "PMF, run 2"\n@ view 0.15, 0.15, 0.75, 0.85\n@TYPE xy'
    for text in (f"{head}\n" + text_of([p[:2] for p in points], "\t") + "&\n", f"{head}dy\n" + text_of(points)):
        assert_level("walk --potential", saved(text), walk_level(LINE[None]))
    assert "--format" in refusal("walk --potential", saved(f"{head}\n" + text_of(points)))


@pytest.mark.parametrize("variant", VARIANTS)
def test_bare_points_need_a_word_and_come_in_any_order(variant):
    name = saved(VARIANTS[variant](RANDOM.permutation(POINTS).tolist()))
    assert "--format" in refusal("walk --potential", name)
    assert_level("walk --format points --potential", name, walk_level(POTENTIAL))


def test_only_what_looks_like_points_is_asked_about():
    table = np.c_[np.arange(9) / 3, LINE].round(2)
    assert "--format" in refusal("walk --potential", saved(text_of(table.tolist())))
    assert_level("walk --format matrix --potential", "input", walk_level(table))
    assert_level("walk --format points --potential", "input", walk_level(table[None, :, 1]))
    for matrix in (table[:4], table[:, [0, 0]] + 2):
        assert_level("walk --potential", saved(text_of(matrix.tolist())), walk_level(matrix))
    assert "fill" in refusal("walk --format points --potential", saved(text_of(POINTS[1:])))
    assert "line 25" in refusal("walk --format points --potential", saved(text_of(POINTS + POINTS[:1])))


# ---- Spins ----


@pytest.mark.parametrize(
    ("name", "options", "text", "energy"),
    [
        ("a", "--energy qubo-symmetric", "5 15\n" + text_of(EDGES), lambda s: (1 - s) @ SYMMETRIC @ (1 - s) / 4),
        ("a", "--energy qubo-symmetric", text_of(SYMMETRIC.tolist()), lambda s: (1 - s) @ SYMMETRIC @ (1 - s) / 4),
        ("a.sg", "", "5 10\n" + text_of(PAIRS), lambda s: -cut(s)),
        ("A.GSG", "--energy plus", "5 10\n" + text_of(PAIRS), cut),
        ("a", "", "c a graph, small\np edge 5 10\n" + text_of([["e", *pair] for pair in PAIRS]), cut),
        ("a", "", "p col 5 2\ne 1 2\ne 2 1\ne 2 4\ne 4 2\n", lambda s: s[0] * s[1] + s[1] * s[3]),
        ("a", "", "5\n" + text_of(EDGES), minus),
        ("a", "", "5 5\n" + text_of(SYMMETRIC.tolist()), minus),
        ("a.coo", "", text_of(EDGES), minus),
    ],
)
def test_each_program_has_its_energy(name, options, text, energy):
    done = teq(f"ising -T 1 {options}", saved(text, name))
    assert float(rows_of(done.stdout)[0]["E1"]) == pytest.approx(spin_level(energy, 5, 1), rel=2e-8)
    ground = min(energy(1 - 2 * (x >> np.arange(5) & 1)) for x in range(32))
    assert float(done.stderr.split("ground energy ")[1].split()[0]) == pytest.approx(ground)


def test_spins_with_no_edge_stay():
    (row,) = rows_of(teq("ising -T 1 --rule glauber --levels 3 --vectors v", saved("4 1\n1 3 2\n")).stdout)
    assert row["size"] == "4" and [float(row["E2"]), float(row["E3"])] == pytest.approx([1, 1])
    assert next(Path("v").glob("*.labels.txt")).read_text().split() == ["1", "2", "3", "4"]


def test_a_doubtful_energy_is_asked_for():
    assert "vartype" in refusal("ising -T 1", saved(text_of(EDGES, spell="{:f}".format), "model.coo"))
    assert "qubo-symmetric" in refusal("ising -T 1", saved("5 15\n" + text_of(EDGES)))


# ---- Chains ----


def with_totals(matrix):
    return np.pad(matrix, (0, 1)) + np.block([[0 * matrix, matrix.sum(1)[:, None]], [matrix.sum(0), matrix.sum()]])


def with_unvisited(steps):
    larger = np.insert(np.insert(steps, 2, 0, 0), 2, 0, 1)
    larger[2] = np.nan
    return larger


JUMPS = FLOWS / FLOWS.sum(1)[:, None]
GAPS = np.where(SPARSE, SPARSE, np.nan)
DUST = 1e-16 * np.sin(np.arange(25)).reshape(5, 5)
LAZY = SPARSE + np.diag(1 - SPARSE.sum(1))
ORDER = [3, 0, 4, 1, 2]
CHAINS = {
    "probability header": ("", "from to probability\n" + text_of(links_of(RATES, NAMES)), implied(RATES)),
    "commented header": ("", "# from to probability\n" + text_of(links_of(RATES)), implied(RATES)),
    "count header": ("", "from,to,count\n" + text_of(links_of(COUNTS), ","), of_counts(COUNTS)),
    "rates that sum to 1": ("", "from,to,rate\n" + text_of(links_of(JUMPS), ","), dense_levels(JUMPS)[0]),
    "rates with stays": ("", "from,to,rate\n" + text_of(links_of(STEPS), ","), implied(RATES)),
    "option over header": ("--kind rates", "from,to,count\n" + text_of(links_of(RATES), ","), dense_levels(RATES)[0]),
    "totals": ("--kind counts", labelled(with_totals(COUNTS), [*NAMES, "Total"], [*NAMES, "Total"]), of_counts(COUNTS)),
    "crosstab": (
        "--kind counts",
        labelled(with_totals(COUNTS), [*"13579", "All"], [*"13579", "All"], "from"),
        of_counts(COUNTS),
    ),
    "total row": ("", labelled(with_totals(STEPS)[:, :5], [*NAMES, "SUM"], "VWXYZ"), implied(RATES)),
    "a state named All": ("", labelled(STEPS, [*NAMES[:4], "All"], [*NAMES[:4], "All"]), implied(RATES)),
    "numbers as labels": ("", labelled(STEPS, [9, 4, 17, 2.5, 8], [9, 4, 17, 2.5, 8], separator="\t"), implied(RATES)),
    "reordered": ("", labelled(STEPS[:, ORDER], NAMES, np.take(NAMES, ORDER)), implied(RATES)),
    "reordered in capitals": ("", labelled(STEPS[:, ORDER], NAMES, [NAMES[i].upper() for i in ORDER]), implied(RATES)),
    "reordered numbers": ("", labelled(STEPS[ORDER], ORDER, range(5)), implied(RATES)),
    "NA": ("", text_of(GAPS.tolist()).replace("nan", "NA"), dense_levels(SPARSE)[0]),
    "empty cells": ("", labelled(GAPS, NAMES, NAMES).replace("nan", ""), dense_levels(SPARSE)[0]),
    "unvisited": ("", text_of(with_unvisited(STEPS).tolist()), implied(RATES)),
    "unvisited, by columns": ("", text_of(with_unvisited(STEPS).T.tolist()), implied(RATES)),
    "dust": ("", text_of((LAZY + DUST).tolist()), implied(SPARSE)),
    "dust in a generator": ("", text_of((LAZY - np.eye(5) + DUST).tolist()), dense_levels(SPARSE)[0]),
    "dust on the diagonal": ("", text_of((JUMPS - 1e-16 * np.eye(5)).tolist()), implied(JUMPS)),
    "a deep trap is no dust": ("", "-1e-14 1e-14 0\n1 -2 1\n0 1e-14 -1e-14\n", 1e-14),
    "laplacian": ("", text_of((np.diag(FLOWS.sum(1)) - FLOWS).tolist()), dense_levels(FLOWS)[0]),
    "size": ("", "5 5\n" + text_of(STEPS.tolist()), implied(RATES)),
    "size of three": ("", "3 3\n.5 .5 0\n.25 .5 .25\n0 .5 .5\n", np.log(2)),
    "size of two": ("", "2 2\n.75 .25\n.25 .75\n", np.log(2)),
    "size of a list": ("", "5 5\n" + text_of(links_of(STEPS)), implied(RATES)),
    "sparse": ("", "SPARSE 5 5\n" + text_of(links_of(STEPS)), implied(RATES)),
    "dense": ("", "DENSE 5 5\n" + text_of(STEPS.tolist()), implied(RATES)),
    "more columns": ("", text_of([[*link, 0.1, "ok"] for link in links_of(RATES, NAMES)]), dense_levels(RATES)[0]),
    "four by four": ("", "1 2 0.5 0.1\n2 1 0.5 0.2\n2 3 0.5 0.1\n3 2 0.5 0.3\n", 0.5),
    "another name": (
        "",
        "id,note,to,from,k,n\n" + text_of([[7, "x", j, i, k, 3] for i, j, k in links_of(RATES)], ","),
        dense_levels(RATES)[0],
    ),
    "states named i, j, J": ("", "i,j,J\n.5,.5,0\n.25,.5,.25\n0,.5,.5\n", np.log(2)),
    "an index is no state": ("", ",a,b,c\n0,0,1,0.5\n1,1,0,0.5\n", 1),
    "a title is no header": ("", "Rates from row to column\n" + text_of(RATES.tolist()), dense_levels(RATES)[0]),
    "undirected": ("--undirected", text_of(links_of(np.triu(FLOWS)) + links_of(FLOWS)[4:5]), dense_levels(FLOWS)[0]),
    "undirected walk": ("--undirected --kind counts", text_of(links_of(np.tril(COUNTS))), of_counts(COUNTS)),
    "pairs": ("--undirected", "source,target\na,b\nb,c\nc,d\nd,a\n", 2),
    "some weights": ("--undirected", "1 2\n2 3 1.0\n3 1\n", 3),
    "pairs under a size": ("--undirected --header yes", "3 2\n1 2\n2 3\n", 1),
    "one-way triangle": ("--reversible", "from to rate\n0 1 2\n1 2 2\n2 0 2\n", 3),
}


@pytest.mark.parametrize("kind", CHAINS)
def test_a_chain_as_it_was_saved(kind):
    options, text, level = CHAINS[kind]
    assert_level(f"chain {options}", saved(text), level)


def test_single_floats_and_rounding_are_excused():
    assert_level("chain", binary(np.save, STEPS.astype("f4").astype(float)), implied(RATES), 1e-5)
    assert_level("chain", saved(text_of((STEPS + 8e-6 * np.eye(5)).T.tolist())), implied(RATES))
    weight = np.array([1, 0.3, 0.02, 1e-3])
    flux = np.array([[0, 0.02, 0, 3e-5], [0, 0, 4e-3, 0], [0, 0, 0, 3e-4], [0, 0, 0, 0]])
    steps = (flux + flux.T) / weight[:, None]
    text = text_of((steps + np.diag(1 - steps.sum(1))).tolist(), spell="{:.4f}".format)
    assert_level("chain", saved(text), implied(steps), 1e-2)
    assert "rounded to 0" in teq("chain input").stderr
    assert "one-way" in refusal("chain", saved(text.replace("0.0300", "0.3300").replace("0.6700", "0.3700")))


@pytest.mark.parametrize(
    ("options", "text", "cause"),
    [
        ("--kind probabilities", "0.9 0.1\n0.6 0.85\n", "row 1 sum to 1.45"),
        ("--kind probabilities", "0.81 0.09\n0.25 0.75\n", "row 0 sum to 0.9"),
        ("", "from to probability\na b 0.75\na c 0.75\nb a 0.11\nc a 0.11\n", "row a sum to 1.5"),
        ("", "0.97 0.02 0.01\n0.01 0.97 0.02\n0.02 0.01 0.97\n", "33% of the flux"),
        ("", text_of(RAW.tolist()), "--reversible"),
        ("--kind counts", text_of(RAW.tolist()), "--reversible"),
        ("--reversible", "5 1\n0 7\n", "--largest-component"),
        ("", text_of(links_of(np.triu(FLOWS))), "--undirected"),
        ("", "0 1 0.5\n1 2 0.25\n0 2 0.75\n", "--undirected"),
        ("", "1 2\n2 3\n3 4\n", "--undirected"),
        ("--undirected", "1 2 1\n2 3 1\n3 4 1\n2 1 2\n", "line 4"),
        ("--undirected", "3 2\n1 2\n2 3\n", "--header"),
        ("", "0 NA\n1 0\n", "not a finite number"),
        ("", "0 inf\ninf 0\n", "not a finite number"),
        ("", "0.5 0.5\nnan nan\n", "not a finite number"),
        ("", "1 -2\n-1 3\n", "negative"),
        ("", "6 6\n" + text_of(STEPS.tolist()), "line 1"),
        ("", "SPARSE 4 4\n" + text_of(links_of(STEPS)), "4 labels"),
        ("", labelled(STEPS, NAMES, [*NAMES[1:], "torn"]), "pair off"),
        (
            "--kind counts",
            labelled(with_totals(COUNTS), [*NAMES, "Sum"], [*NAMES, "Sum"]).replace(",9", ",8", 1),
            "column 1",
        ),
        ("", "from,to,k,error\na,b,?,0.1\nb,a,2,0.1\n", "line 2"),
        ("--array P", "0 1\n1 0\n", ".npz"),
    ],
)
def test_a_doubtful_chain_names_its_remedy(options, text, cause):
    assert cause in refusal(f"chain {options}", saved(text))


def test_the_reversible_estimate_is_the_likeliest():
    weight = np.ones(4)
    for _ in range(20000):
        flux = (RAW + RAW.T) / np.add.outer(RAW.sum(1) / weight, RAW.sum(1) / weight)
        weight = flux.sum(1)
    assert_level("chain --reversible", saved(text_of(RAW.tolist())), of_counts(flux))
    assert_level("chain --reversible --from columns --lag 2", saved(text_of(RAW.T.tolist())), of_counts(flux) / 2)
    steps = RAW / RAW.sum(1)[:, None]
    flux = np.linalg.matrix_power(steps, 1 << 16)[0][:, None] * steps
    assert_level("chain --reversible", saved(text_of(steps.tolist())), of_counts(flux + flux.T))
    assert_level("chain --reversible", saved(text_of(RATES.tolist())), dense_levels(RATES)[0])
    assert rows_of(teq("chain --reversible input").stdout)[0]["disorder"] == "file reversible"


# ---- Arrays and databases ----


def test_an_archive_of_several_arrays():
    np.savez("one.npz", pi=np.ones(5), P=STEPS, lag=3, names=NAMES, notes=np.array([{}], object))
    assert_level("chain", "one.npz", implied(RATES))
    np.savez_compressed("two.npz", P=STEPS, K=RATES, pi=np.ones(5))
    assert "--array with one of P, K" in refusal("chain two.npz")
    assert "P, K, pi" in refusal("chain two.npz --array Q")
    assert_level("chain --array K", "two.npz", dense_levels(RATES)[0])


@pytest.mark.parametrize(
    ("line", "cause"), [("walk --potential", "sites"), ("ising -T 1", "spins"), ("chain", "8 GiB")]
)
def test_an_oversize_array_is_refused_from_its_header(line, cause):
    with open("big.npy", "wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "|i1", "fortran_order": False, "shape": (60000, 60000)})
        file.write(bytes(1 << 17))  # were the rest looked for, the complaint would be that it is missing
    with zipfile.ZipFile("big.npz", "w") as archive:
        archive.write("big.npy")
    assert cause in refusal(line, "big.npy") and cause in refusal(line, "big.npz")


def test_a_database_may_have_nan_where_it_is_not_used():
    line = "chain -T 1 --minima min.data --saddles ts.data"
    saved("0 2 1 NaN NaN Infinity\n0 2 1 1.5 NaN 2.5\n", "min.data")
    saved("1 0 1 1 2 NaN NaN NaN\n", "ts.data")
    assert levels(line) == pytest.approx([1 / np.pi])
    saved("1 NaN 1 1 2 0 0 0\n", "ts.data")
    assert "saddles, line 1: cell 2" in refusal(line)
