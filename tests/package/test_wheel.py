"""A wheel from a git URL, repaired and installed in a clean environment, runs the manual's examples."""

import os
import re
import shutil
import sys
import zipfile
from pathlib import Path

import pytest
from running import ROOT, repository_of_the_checkout, run

CLEAN = {"PYTHONPATH": "", "MPLBACKEND": "", "PIP_DISABLE_PIP_VERSION_CHECK": "1"}
QUICK_BUILD = {"SKBUILD_CMAKE_BUILD_TYPE": "None", "CFLAGS": "-Og"}  # the other tests have the optimised code


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    url = repository_of_the_checkout(folder / "teq")
    run([ROOT / "scripts/wheel", "--cpu", f"git+{url}"], cwd=folder, env=CLEAN | QUICK_BUILD)
    shutil.rmtree(folder / "teq")
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def environment(wheel):
    folder = wheel.parent / "a clean place"
    run([sys.executable, "-m", "venv", "--without-pip", folder])
    run([sys.executable, "-m", "pip", "--python", folder / "bin/python", "install", "--no-compile", wheel], env=CLEAN)
    return folder


def test_the_wheel_serves_any_python_and_has_its_types_and_terms(wheel):
    assert re.fullmatch(r"teq-[\d.]+-cp310-abi3-manylinux.*\.whl", wheel.name)
    names = zipfile.ZipFile(wheel).namelist()
    assert {"teq/py.typed", "teq/_core.pyi"} < set(names)
    bundled = [Path(name).name.split(".so")[0].rsplit("-", 1)[0] for name in names if re.match(r"teq\.libs/.", name)]
    assert len(bundled) > 4 and all(any(f"licenses/bundled/{one}." in name for name in names) for one in bundled)


def test_it_needs_nothing_of_the_system_but_glibc(environment):
    (package,) = environment.glob("lib/*/site-packages/teq")
    for program in (package / "teq", package / "_core.abi3.so"):
        found = dict(re.findall(r"(\S+) => (.*) \(", run(["ldd", program]).stdout))
        outside = [name for name, path in found.items() if not path.startswith(str(environment))]
        assert len(found) > 4 and all(re.match(r"lib(c|m|dl|rt|pthread|z)\.so", name) for name in outside)


def run_page(text, environment):
    """Runs the sh blocks and then the python ones. Each text block is part of what they print."""
    blocks = {kind: re.findall(rf"```{kind}\n(.*?)```", text, re.S) for kind in ("sh", "python", "text")}
    own = CLEAN | {"PATH": f"{environment / 'bin'}:{os.environ['PATH']}"}
    printed = run(["bash", "-euo", "pipefail", "-c", "".join(blocks["sh"])], env=own).stdout
    printed += run(["python", "-W", "error::RuntimeWarning", "-c", "".join(blocks["python"])], env=own).stdout
    assert blocks["python"] and [block for block in blocks["text"] if block.rstrip() not in printed] == []
    return printed


def test_the_tutorial(environment):
    run_page((ROOT / "docs/tutorial.md").read_text(), environment)
    assert all(Path(f"{name}.png").stat().st_size > 10000 for name in ("scaling", "mode", "ring", "memory"))


def test_the_examples(environment):
    run_page((ROOT / "docs/examples.md").read_text(), environment)


def test_the_readmes_python(environment):
    (block,) = re.findall(r"```python\n.*?```", (ROOT / "README.md").read_text(), re.S)
    assert re.match(r"0\.3\d+ ± 0\.0\d+", run_page(block, environment))
