"""What a file declares is used; nothing is dropped or paired by position unless that is certain."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from running import dense_levels, levels, refusal, rows_of, spin_level, teq
from test_field import NAMES, RAW, SPARSE, labelled, links_of, ring_level
from test_inputs import EDGES, FLOWS, POTENTIAL, RATES, SYMMETRIC, UPPER, assert_level, minus, saved, text_of

LEVEL = dense_levels(RATES)[0]
PROFILE = (3 * np.sin(np.arange(11) * 1.3) + np.arange(11) / 4).round(4)
X = np.arange(11) / 8 + 0.5
RULES = {
    "metropolis": lambda rise: np.minimum(1, np.exp(-rise)),
    "glauber": lambda rise: 1 / (1 + np.exp(rise)),
    "symmetric": lambda rise: np.exp(-rise / 2),
}


def lattice_rates(potential, rule="metropolis", periodic=False):
    place, energy = np.argwhere(np.isfinite(potential)), potential[np.isfinite(potential)]
    apart = abs(place[:, None] - place)
    near = (np.minimum(apart, potential.shape - apart) if periodic else apart).sum(2) == 1
    return near * RULES[rule](energy - energy[:, None])


def level_of(potential, **how):
    return dense_levels(lattice_rates(potential, **how))[0]


def points_of(potential, *later):
    return [
        [*(0.25 * place + 1).tolist(), potential[tuple(place)].item(), *later] for place in np.argwhere(potential < 1e9)
    ]


# ---- Potentials ----

VOLUME = np.random.default_rng(3).normal(size=(3, 4, 2)).round(3)
POINT_LISTS = {
    "x F dF": (np.c_[X, PROFILE, 0.1 + PROFILE**2 / 99].tolist(), PROFILE),
    "WHAM": ([[*point, "nan", 0.02, "inf"] for point in points_of(PROFILE)], PROFILE),
    "falling": (points_of(PROFILE)[::-1], PROFILE),
    "uneven": (np.c_[X**2, PROFILE].tolist(), PROFILE),
    "short": (points_of(PROFILE[:5]), PROFILE[:5]),
    "x y F p": (points_of(POTENTIAL, 0.5), POTENTIAL),
    "x y z F": (points_of(VOLUME), VOLUME),
    "a cut": ([[x, 7.0, f] for x, f in points_of(PROFILE)], PROFILE),
}


@pytest.mark.parametrize("kind", POINT_LISTS)
def test_columns_of_coordinates_are_asked_about_and_later_ones_skipped(kind):
    table, potential = POINT_LISTS[kind]
    assert "--format" in refusal("walk --potential", saved(text_of(table)))
    assert_level("walk --format points --potential", "input", level_of(potential))


def test_bins_that_are_left_out_are_not_joined_unseen():
    assert "--format" in refusal("walk --potential", saved(text_of(points_of(POTENTIAL)[3:])))
    assert "inf" in refusal("walk --format points --potential input")
    holed = points_of(PROFILE)[:4] + points_of(PROFILE)[6:]
    assert "bins left out" in teq("walk -q --format points --potential", saved(text_of(holed))).stderr


@pytest.mark.parametrize(
    "text",
    [
        "1.5,2,0\n,,\n3,1,0\n",
        "1.5\t2\n\t\n3\t1\n",
        '1.5\n2\n""\n3\n',
        "1.5\n2\n\n3\n4\n",
        "1.5\t2\t\t3\n",
        "1.5 2\nnan nan\n3 1\n",
    ],
)
def test_a_missing_value_is_not_closed_over(text):
    assert any(word in refusal("walk --potential", saved(text)) for word in ("empty", "missing"))


def test_double_spacing_is_no_missing_value():
    assert_level("walk --potential", saved("\n\n".join(map(str, PROFILE))), level_of(PROFILE))


def test_a_pivoted_surface_loses_its_coordinates():
    text = labelled(POTENTIAL, [0.5, 1.0, 1.5, 2.0], range(10, 70, 10), "radius")
    for options in ("", "--header yes"):
        assert_level(f"walk {options} --potential", saved(text), level_of(POTENTIAL))
    indexed = labelled(np.c_[PROFILE, PROFILE / 9], X, ["F", "dF"])
    assert "--format" in refusal("walk --potential", saved(indexed))
    assert_level("walk --format points --potential", "input", level_of(PROFILE))


def grid(fields, bins, periodic):
    settings = f"#! SET min_phi -pi\n#! SET nbins_phi {bins}\n#! SET periodic_phi {periodic}\n"
    return saved(f"#! FIELDS {fields}\n{settings}" + text_of(points_of(PROFILE, 0.25)))


def test_plumeds_fields_and_bins_are_used():
    assert_level("walk --potential", grid("phi file.free der_phi", 11, "true"), ring_level(PROFILE))
    assert_level("walk --potential", grid("phi file.free der_phi", 10, "false"), level_of(PROFILE))
    assert "12 bins" in refusal("walk --potential", grid("phi file.free der_phi", 12, "true"))
    assert "bias" in refusal("walk --potential", grid("phi metad.bias der_phi", 11, "true"))
    assert "time series" in refusal("walk --potential", grid("time phi height", 11, "true"))


def test_colvars_header_is_used():
    head = "# 2\n# 0.875 0.25 4 {}\n# 0.875 0.25 6 {}\n\n"
    for flag in (0, 1):
        name = saved(head.format(flag, flag) + text_of(points_of(POTENTIAL)))
        assert_level("walk --potential", name, level_of(POTENTIAL, periodic=flag))
    assert "--boundary" in refusal("walk --potential", saved(head.format(0, 1) + text_of(points_of(POTENTIAL))))
    assert "4 bins" in refusal("walk --potential", saved(head.format(1, 1) + text_of(points_of(POTENTIAL)[:18])))


def xpm(shades, letters):
    colours = "".join(f'"{code}  c #000000 " /* "{0.75 * i}" */,\n' for i, code in enumerate(letters))
    rows = ",\n".join('"' + "".join(letters[i] for i in row) + '"' for row in shades)
    size = f'"{shades.shape[1]} {len(shades)}   {len(letters)} {len(letters[0])}",\n'
    return f'/* XPM */\n/* title: "G" */\nstatic char *gromacs_xpm[] = {{\n{size}{colours}/* x-axis: 1 2 */\n{rows}\n'


@pytest.mark.parametrize("letters", ["A#!,;", ["AA", "BA", "AB", "%#", "/*"]])
def test_a_gromacs_pixmap_is_read(letters):
    shades = np.array([[0, 3, 1], [3, 4, 4], [2, 4, 0], [3, 3, 3]])
    assert_level("walk --potential", saved(xpm(shades, letters)), level_of(0.75 * shades))
    assert "row 4" in refusal("walk --potential", saved(xpm(shades, letters)[:-4]))


WALLED = np.where(np.isin(np.arange(24), [0, 8, 9, 15, 23]).reshape(4, 6), np.inf, POTENTIAL)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("boundary", ["reflecting", "periodic"])
def test_sites_of_infinite_energy_cannot_be_entered(rule, boundary):
    found = levels(f"walk -T 0.5,2 --rule {rule} --boundary {boundary} --potential", saved(text_of(WALLED.tolist())))
    expected = [level_of(WALLED / T, rule=rule, periodic=boundary == "periodic") for T in (0.5, 2)]
    assert found == pytest.approx(expected, rel=2e-8)


def test_a_walk_among_walls_keeps_its_sites_numbers_and_energies():
    np.save("walled.npy", WALLED)
    (row,) = rows_of(
        teq("walk --potential walled.npy --properties --start 1 --target 22 --vectors v --export e").stdout
    )
    rates = lattice_rates(WALLED)
    times = np.linalg.solve((np.diag(rates.sum(1)) - rates)[:-1, :-1], np.ones(18))
    assert float(row["mfpt"]) == pytest.approx(times[0]) and row["size"] == "6"
    assert float(row["ground_energy"]) == pytest.approx(WALLED.min())
    assert (np.loadtxt(next(Path("v").glob("*.txt"))) == np.flatnonzero(np.isfinite(WALLED))).all()
    assert (np.loadtxt(next(Path("e").iterdir())) == WALLED).all()


def test_islands_are_refused_or_trimmed():
    name = saved(text_of([np.where(np.arange(11) == 3, np.inf, PROFILE).tolist()]))
    assert "7, 3 states; --largest-component" in refusal("walk --potential", name)
    assert_level("walk --largest-component --potential", name, level_of(PROFILE[4:]))
    assert "-inf" in refusal("walk --potential", saved("1.5 -inf 2\n"))


def test_an_energy_is_never_taken_from_another_column_than_the_one_so_named():
    column = {"x": X, "dF": 0.1 + PROFILE**2 / 99, "F (kJ/mol)": PROFILE, "U": -PROFILE}

    def table(*names):
        return saved(text_of([names, *np.transpose([column[name] for name in names]).tolist()], ","))

    assert_level("walk --format points --potential", table("x", "F (kJ/mol)", "U"), level_of(PROFILE))
    for names in (("x", "dF", "F (kJ/mol)"), ("F (kJ/mol)", "x")):
        assert "--format" in refusal("walk --potential", table(*names))
        assert "'F (kJ/mol)'" in refusal("walk --format points --potential input")
    lettered = text_of([list("ABCDEF"), *POTENTIAL.tolist()], ",")
    assert_level("walk --potential", saved(lettered), level_of(POTENTIAL))


def test_coordinates_around_a_numeric_corner_are_asked_about():
    across, down = np.arange(6) / 4 + 1, np.arange(len(POTENTIAL)) / 2 - 1
    as_for_gnuplot = [[6, *across.tolist()], *np.c_[down, POTENTIAL].tolist()]
    assert "corner" in refusal("walk --potential", saved(text_of(as_for_gnuplot)))
    saddle = np.outer(down[:4] + 0.25, across)
    assert_level("walk --potential", saved(text_of(saddle.tolist())), level_of(saddle))


# ---- Spins and chains ----

BACKWARDS = text_of(links_of(RATES.T, NAMES), ",")
CHAINS = {
    "to_state": ("", "to_state,from_state,rate\n" + BACKWARDS, LEVEL),
    "Destination": ("", "Destination,Origin,Rate (1/s)\n" + BACKWARDS, LEVEL),
    "TargetId": ("", "TargetId,SourceId,k\n" + BACKWARDS, LEVEL),
    "as many lines as cells": ("", "target_id,source_id,k,\n1,0,1,\n0,1,2,\n2,1,3,\n1,2,4,\n", 5 - 10**0.5),
    "tostate": ("", "tostate,FROMSTATE,rate\n" + BACKWARDS, LEVEL),
    "a remark is no header": ("", "# data from MD\n# to be checked\nold and new\n" + text_of(links_of(RATES)), LEVEL),
    "a row is no header": ("", text_of(links_of(RATES, ["start", "end", "product", "to", "from"])), LEVEL),
    "a pair is no header": ("--undirected", "a start\nstart end\nend b\nb a\n", 2),
    "pairs under a reversed header": ("--undirected", "target,source\na,b\nb,c\n", 1),
    "products": ("", labelled(RATES, NAMES, NAMES, "product"), LEVEL),
    "products of reactants": ("", labelled(RATES.T, NAMES, NAMES, "product/reactant"), LEVEL),
    "one end named": ("", "next,state,k\n" + BACKWARDS, LEVEL),
    "the source named": ("", "sink,source,k\n" + BACKWARDS, LEVEL),
    "the target named": (
        "",
        ",to,frm,rate\n" + "".join(f"{i},{line}\n" for i, line in enumerate(BACKWARDS.split())),
        LEVEL,
    ),
    "indices from j": ("", "j,k,rate\n" + text_of(links_of(RATES), ","), LEVEL),
    "commented": ("", "# to from rate\n" + text_of(links_of(RATES.T)), LEVEL),
    "corner": ("", labelled(RATES.T, NAMES, NAMES, "to\\from"), LEVEL),
    "corner in capitals": ("", labelled(RATES.T, NAMES, map(str.upper, NAMES), "TO/FROM"), LEVEL),
    "option over corner": ("--from rows", labelled(RATES, NAMES, NAMES, "to\\from"), LEVEL),
    "states named as ends": ("", "start,middle,end\n0,1,0\n1,0,1\n0,1,0\n", 1),
    "two links": ("", "from,to,rate\n1,2,0.25\n2,1,0.5\n", 0.75),
    "two links, unnamed": ("", "a,b,k\n1,2,0.25\n2,1,0.5\n", 0.75),
    "quoted marks": ("", text_of(links_of(RATES, ['"#1"', '"!b"', '"%c"', "d", "e"]), ","), LEVEL),
    "networkx": ("--undirected", "a b {}\nb c {}\n", 1),
    "networkx, weighted": (
        "--undirected",
        "".join(f"{i} {j} {{'n': 3, 'weight': np.float64({w})}}\n" for i, j, w in links_of(np.triu(FLOWS))),
        dense_levels(FLOWS)[0],
    ),
    "indexed pairs": ("--undirected", ",source,target\n0,5,6\n1,6,7\n2,7,8\n3,8,5\n", 2),
    "unnamed indexed pairs": ("--undirected", ",0,1\n0,5,6\n1,6,7\n2,7,8\n3,8,5\n", 2),
    "columns from 1": ("", labelled(SPARSE, range(5), range(1, 6)), dense_levels(SPARSE)[0]),
}


@pytest.mark.parametrize("kind", CHAINS)
def test_a_chain_goes_by_its_names(kind):
    options, text, level = CHAINS[kind]
    assert_level(f"chain {options}", saved(text), level)


@pytest.mark.parametrize("names", [["in", "a", "b", "c", "d", "out"], [0, 1, 2, 3, 4, 5], [7, 10, 20, 30, 40, 41]])
@pytest.mark.parametrize("zero", ["0", ""])
def test_a_cross_table_is_matched_by_label(names, zero):
    counts = np.pad(RAW, 1)
    counts[0, 2] = counts[3, 5] = 1
    (level,) = levels("chain --reversible", saved(text_of(RAW.tolist())))
    for rows, columns in (slice(5), slice(1, 6)), (slice(1, 5), slice(1, 6)), (slice(5), slice(1, 5)):
        cells = np.where(counts, counts.astype(str), zero)[rows, columns]
        name = saved(labelled(cells, names[rows], names[columns], "from"))
        assert "pair off" in refusal("chain --reversible", name)
        assert_level("chain --reversible --largest-component", name, level)


def test_names_and_sums_must_agree():
    name = saved("to\\from,a,b\na,0.9,0.1\nb,0.3,0.7\n")
    assert "by its sums in its rows" in refusal("chain --reversible", name)
    assert_level("chain --from rows", name, -np.log(0.6))


def test_values_are_not_chosen_by_luck():
    assert "2 of its columns" in refusal("chain", saved("year,from,to,k\n2020,a,b,1\n2020,b,a,2\n"))
    assert "--undirected" in refusal("chain", saved(",source,target\n0,1,2\n1,2,1\n"))
    assert "sums" in refusal("walk --potential", saved(labelled(POTENTIAL, [1, 2, 3, "Total"], range(6), "x")))


def test_pivoted_couplings_are_matched_by_label():
    cells = np.where(np.triu(UPPER, 1), UPPER.astype(str), "")[:-1, 1:]
    level = spin_level(lambda s: -s @ np.triu(UPPER, 1) @ s, 5, 1)
    assert_level("ising -T 1", saved(labelled(cells, range(4), range(1, 5), "i")), level)
    assert "5 spins or 6" in refusal("ising -T 1", saved(labelled(UPPER, range(5), range(1, 6))))


@pytest.mark.parametrize("first", ["#1", "!a", "%a"])
@pytest.mark.parametrize("separator", ", ")
def test_a_row_never_vanishes_as_a_comment(first, separator):
    rows = [[[first, *"bcde"][i], [first, *"bcde"][j], value] for i, j, value in EDGES]
    assert "line 1 has the shape of a row" in refusal("ising -T 1", saved(text_of(rows, separator)))
    assert "comment" in refusal("ising -T 1", saved(text_of(rows[:2], separator)))


def test_a_row_that_was_put_aside_is_reported():
    assert "are left out, 1 from line 1" in teq("ising -T 1", saved("# 0 1 9.5\n" + text_of(EDGES))).stderr
    assert "warning" in teq("ising -q -T 1", saved("#0 1 9.5\n" + text_of(EDGES))).stderr
    assert "shape" not in teq("ising -T 1", saved("#i j J\n# run 3\n" + text_of(EDGES))).stderr


def test_counts_and_symmetries_are_used():
    assert "10 couplers" in refusal("ising -T 1", saved("p qubo 0 5 5 10\n" + text_of(EDGES[:-1])))
    assert "vartype" in refusal("ising -T 1", saved(text_of(EDGES, spell="{:f}".format), "model.txt"))
    head = "%%MatrixMarket matrix coordinate real hermitian\n5 5 15\n"
    name = saved(head + text_of([[j + 1, i + 1, value] for i, j, value in EDGES]))
    assert_level("walk --potential", name, level_of(SYMMETRIC))
    assert_level("ising -T 1", name, spin_level(minus, 5, 1))


def test_sparse_matrices_are_read_as_scipy_does():
    places = np.array([[0, 1, 1, 2, 0], [1, 0, 2, 1, 1]])
    scipy.sparse.save_npz("truths.npz", scipy.sparse.coo_matrix((np.ones(5, bool), places)))
    assert_level("chain", "truths.npz", 1)
    for order in "CF":
        coords = np.array(RATES.nonzero(), order=order)
        np.savez("coords.npz", format=b"coo", shape=(5, 5), data=RATES[RATES > 0], coords=coords)
        assert_level("chain", "coords.npz", LEVEL)


@pytest.mark.parametrize(("dtype", "steepness"), [("f8", 2.7), ("f4", 0.36)])
def test_a_way_back_that_underflows_is_filled_in(dtype, steepness):
    x = np.arange(18)
    energy = steepness * x / 2
    rates = np.exp(-steepness * (x[:, None] - x) ** 2 * 0.93 + (energy[:, None] - energy) / 2) * (x[:, None] != x)
    rates[0, 17] = 0
    rates[17, 0] = np.finfo(dtype).smallest_subnormal * 4
    np.save("rates.npy", rates.astype(dtype))
    assert_level("chain", "rates.npy", dense_levels(rates)[0], 1e-5)


# ---- Rows of an earlier reading ----


def test_a_row_of_an_earlier_reading_is_replaced():
    job = ("chain", saved("to_state,from_state,rate\n" + BACKWARDS), saved(text_of(RATES.tolist()), "plain"))
    header, revised, plain = teq(*job).stdout.splitlines(keepends=True)
    assert ".r2," in revised and ".r2," not in plain
    cells = revised.replace(".r2,", ",").split(",")
    stale = ",".join([*cells[:7], "1", "1", "0", *cells[10:]])
    for size in ("5", "7"):
        Path("rows.csv").write_text(header + stale.replace(",5,", f",{size},", 1) + plain)
        assert "solved again" in teq(*job, "-o", "rows.csv").stderr
        assert Path("rows.csv").read_text() == header + plain + revised
    assert "solved again" not in teq(*job, "-o", "rows.csv").stderr

    teq(*job, "--summary", "summary.json")
    summary = json.loads(Path("summary.json").read_text().replace(".r2", ""))
    summary["series"][0]["moments"][0] = 99
    Path("summary.json").write_text(json.dumps(summary))
    teq(*job, "--summary", "summary.json")
    kept = json.loads(Path("summary.json").read_text())["series"]
    assert [series["moments"][0] for series in kept] == pytest.approx([-np.log(LEVEL)] * 2)
