"""A job resumes from rows that R, pandas or a spreadsheet has saved, and goes on in their style."""

import csv
import io
from pathlib import Path

import pytest
from running import refusal, teq

ROWS = Path("rows.csv")


def is_number(cell):
    try:
        return float(cell) == float(cell)
    except ValueError:
        return False


def by_r(table):
    def spell(cell):
        return (
            "NA"
            if not cell
            else "1e+05"
            if cell == "100000"
            else f"{float(cell):.15g}"
            if is_number(cell)
            else f'"{cell}"'
        )

    return "".join(",".join([f'"{i or ""}"', *map(spell, row)]) + "\n" for i, row in enumerate(table))


def by_pandas(table):
    rows = [[i, *(float(cell) if is_number(cell) else cell for cell in row)] for i, row in enumerate(table[1:])]
    return "".join(",".join(map(str, row)) + "\n" for row in [["", *table[0]], *rows])


def by_spreadsheet(table):
    rows = [[f"{float(cell):.10G}".replace(".", ",") if is_number(cell) else cell for cell in row] for row in table]
    return "\ufeff" + "\r\n".join(map(";".join, rows))


def by_hand(table):
    return "".join(",".join([*row[::-1], "seen" if i else "note"]) + "\n" for i, row in enumerate(table))


def table_of(text):
    return list(csv.reader(io.StringIO(text)))


def read_back(save):
    text = ROWS.read_text("utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(text), delimiter=";" if save is by_spreadsheet else ","))
    assert all(None not in row and None not in row.values() for row in rows)
    if "" in rows[0]:
        assert len({row[""] for row in rows}) == len(rows)
    return rows


@pytest.mark.parametrize("save", [by_r, by_pandas, by_spreadsheet, by_hand])
def test_rows_are_known_by_their_meaning(save):
    Path("chain.txt").write_text("0 1\n2 0\n")
    job, other = "sk -N 5 --seed 100000 --first 99998 --samples", "chain chain.txt --label 007"
    ROWS.write_bytes(save(table_of(teq(job, 4).stdout + teq(other).stdout.split("\n", 1)[1])).encode())
    before = ROWS.read_bytes()
    teq(job, 7, "-o", ROWS)
    assert "has 1 of the samples already" in teq(other, "-o", ROWS).stderr
    assert "has 7 of the samples already" in teq(job, 7, "-o", ROWS).stderr
    assert ROWS.read_bytes().startswith(before)
    rows = read_back(save)
    found = [float(row["E1"].replace(",", ".")) for row in rows if row["model"] == "sk"]
    assert found == pytest.approx([float(row[7]) for row in table_of(teq(job, 7).stdout)[1:]], rel=1e-9)
    assert ("," in rows[-1]["E1"]) == (save is by_spreadsheet)
    assert "gaps" not in teq("stats", ROWS).stderr


def test_retry_keeps_the_style():
    ROWS.write_text(by_pandas(table_of(teq("sk -N 9 --samples 3 --max-iter 2", status=3).stdout)))
    teq("sk -N 9 --samples 4 --retry -o", ROWS)
    assert [row["status"] for row in read_back(by_pandas)] == 4 * ["ok"]


@pytest.mark.parametrize(
    ("options", "save"),
    [
        ("-T 0.333333333333", by_spreadsheet),
        ("--seed 123456789012", by_spreadsheet),
        ("--first 123456789012", by_spreadsheet),
        ("--seed 12345678901234567891", by_r),
        ("--seed 9007199254740993", by_pandas),
    ],
)
def test_a_key_that_lost_digits_is_refused(options, save):
    ROWS.write_bytes(before := (save(table_of(teq(f"sk -N 5 {options}").stdout)).strip() + "\n").encode())
    assert "lost digits" in refusal(f"sk -N 5 {options} -o", ROWS)
    assert ROWS.read_bytes() == before


def test_near_keys_of_teqs_own_are_other_jobs():
    for options in ("-T 0.5", "-T 0.51", f"--seed {2**63}", f"--seed {2**63 + 1}"):
        teq(f"sk -N 5 {options} -o", ROWS)
    assert len(table_of(ROWS.read_text())) == 5


def test_a_whole_last_row_needs_no_line_end():
    other = teq("sk -N 5").stdout
    ROWS.write_text(other.strip())
    teq("sk -N 6 -o", ROWS)
    assert ROWS.read_text() == other + teq("sk -N 6").stdout.split("\n", 1)[1]


def test_a_last_level_that_may_be_cut_is_never_trusted():
    whole = teq("sk -N 5 --levels 2").stdout
    ROWS.write_text(whole[:-3])
    assert "line end" in refusal("sk -N 6 --levels 2 -o", ROWS)
    teq("sk -N 5 --levels 2 -o", ROWS)
    assert ROWS.read_text() == whole


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-32"])
def test_rows_in_a_wide_encoding_have_the_same_statistics(encoding):
    rows = teq("sk -N 4,5 --samples 30").stdout
    Path("plain.csv").write_text(rows)
    mark = "\ufeff" if encoding.endswith("be") else ""
    Path("wide.csv").write_bytes((mark + rows.replace("\n", "\r\n")).encode(encoding))
    assert teq("stats wide.csv --json").stdout == teq("stats plain.csv --json").stdout
    assert "UTF-8" in refusal("sk -N 4 --samples 40 -o wide.csv")
