"""What follows a run: other ensembles, chosen samples, their landscapes, and the slowest rows."""

import pytest
from running import refusal, rows_of, teq


def test_lists_of_parameters_give_the_rows_of_single_runs():
    job = "sk -N 5,6 -T 0.4,1 --samples 2"
    rows = rows_of(teq(job, "--mean", "-0.3:0.1:0.1", "--field", "0,0.5").stdout)
    expected = [
        row
        for size in (5, 6)
        for mean in (-0.3, -0.2, -0.1, 0, 0.1)
        for field in (0, 0.5)
        for row in rows_of(teq(job, "-N", size, "--mean", mean, "--field", field).stdout)
    ]
    assert rows == expected and len(rows) == 80
    walks = [row for hurst in (0.7, 0.2) for row in rows_of(teq("walk -L 5 --hurst", hurst).stdout)]
    assert rows_of(teq("walk -L 5 --hurst 0.7,0.2,0.7").stdout) == walks


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("sk -N 6 --field 0,-1", "not negative"), ("sk -N 6 --mean 1,nan", "--mean"), ("walk -L 5 --hurst 0:1:0.5", "below 1"),
        ("sk -N 6 --mean 1:9999 --field 1:9999", "combinations"), ("sk -N 32 --field 0,1 --dry-run --memory 1T", "31"),
    ],
)  # fmt: skip
def test_a_wrong_call_names_its_cause(line, cause):
    assert cause in refusal(line)
