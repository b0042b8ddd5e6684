"""The paper's studies in miniature, and their figures."""

import sys
from pathlib import Path

from running import BUILD, ROOT, run, teq


def test_the_studies_make_figures_and_exponents():
    arguments = [sys.executable, ROOT / "scripts/studies.py", "--scale", "0.02", "--device", "cpu"]
    table = run(arguments, env={"TEQ": str(BUILD / "teq")}).stdout
    cells = [line.split("|")[2].split() for line in table.splitlines() if "of the mean" in line]
    (walk, walk_error), (sk, sk_error) = ((float(cell[0]), float(cell[2])) for cell in cells)
    assert abs(walk - 0.52) < 3 * walk_error + 0.01 and abs(sk - 0.33) < 3 * sk_error + 0.01  # as at these sizes
    assert walk - sk > 3 * (walk_error + sk_error)  # so that neither could pass for the other
    for name in ("walk_distribution", "walk_rescaled", "walk_scaling", "sk_scaling", "sk_rescaled", "walk_mode"):
        assert all(Path(f"reproduction/{name}.{ending}").stat().st_size > 5000 for ending in ("png", "pdf", "svg"))


def test_the_study_of_the_tail_makes_figures_and_tables():
    arguments = [
        sys.executable,
        ROOT / "scripts/tail_study.py",
        "--scale",
        "0.03",
        "--largest",
        "10",
        "--device",
        "cpu",
    ]
    tables = run(arguments, env={"TEQ": str(BUILD / "teq")}).stdout
    rows = {line.split("|")[1].strip(): line.split("|")[2:] for line in tables.splitlines() if line.startswith("|")}
    for name, at_six_spins in (("Width", 1.59), ("P = 1e-16", 29.88), ("4, 8, 16", 1.549)):
        assert abs(float(rows[name][0].split("(")[0]) / at_six_spins - 1) < 0.05
    for name in ("survival", "eta", "rate", "width"):
        assert Path(f"tail/tail_{name}.png").stat().st_size > 5000


def test_a_label_stays_text_in_a_figure():
    Path("pair.txt").write_text("0 1 1\n")
    rows = teq("ising pair.txt -T 1 --label", r"cost $\nonsense$").stdout
    Path("stats.json").write_text(teq("stats - --json --histogram q.csv", input=rows).stdout)
    run([sys.executable, ROOT / "scripts/figures.py", "stats.json", "q.csv"])
    assert r"cost $\nonsense$" in Path("figures/ising_scaling.svg").read_text()
