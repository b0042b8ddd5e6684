"""Refuses source files that call or include each other in a circle. The calls are those that nm shows in a build."""

import graphlib
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
PRODUCT = (ROOT / "host", ROOT / "kernels")


def product_objects(build: Path) -> list[tuple[str, Path]]:
    """Each source file of the product that was built, with an object made from it."""
    pairs = []
    for entry in json.loads((build / "compile_commands.json").read_text()):
        words, source = shlex.split(entry["command"]), Path(entry["file"])
        target = Path(entry["directory"], words[words.index("-o") + 1])
        if target.exists() and any(source.is_relative_to(folder) for folder in PRODUCT):
            pairs.append((str(source.relative_to(ROOT)), target))
    return pairs


def symbols(target: Path, which: str) -> set[str]:
    listing = subprocess.run(["nm", "-P", "-g", which, target], capture_output=True, text=True, check=True).stdout
    rows = (line.split() for line in listing.splitlines())
    return {row[0] for row in rows if row[1] not in "VWu"}  # each user of a C++ inline function has its own copy


def find_calls(objects: list[tuple[str, Path]]) -> dict[str, set[str]]:
    home = {name: source for source, target in objects for name in symbols(target, "--defined-only")}
    calls: dict[str, set[str]] = {}
    for source, target in objects:
        calls.setdefault(source, set()).update(home[name] for name in symbols(target, "-u") if name in home)
    return calls


def find_includes() -> dict[str, set[str]]:
    """A source file and its header count as one."""
    includes: dict[str, set[str]] = {}
    for folder in PRODUCT:
        for path in (path for path in folder.rglob("*") if path.suffix in (".c", ".h", ".cu", ".cuh")):
            own = str(path.relative_to(folder).with_suffix(""))
            named = re.findall(r'^#include "(.*)\.\w+"', path.read_text(), re.MULTILINE)
            includes.setdefault(own, set()).update(set(named) - {own})
    return includes


def find_circle(uses: dict[str, set[str]]) -> list[str]:
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        return list(reversed(error.args[1]))
    return []


def main() -> int:
    objects = product_objects(Path(sys.argv[1]))
    if not objects:
        print(f"circles: nothing has been built in {sys.argv[1]}")
        return 1
    circle = find_circle(find_calls(objects)) or find_circle(find_includes())
    print(f"circles: {' uses '.join(circle)}" if circle else f"circles: none among {len(objects)} objects")
    return 1 if circle else 0


if __name__ == "__main__":
    sys.exit(main())
