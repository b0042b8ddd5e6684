"""Refuses source files that call each other in a circle, as nm shows the calls between a build's objects."""

import graphlib
import json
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


def find_circle(objects: list[tuple[str, Path]]) -> list[str]:
    home = {name: source for source, target in objects for name in symbols(target, "--defined-only")}
    calls: dict[str, set[str]] = {}
    for source, target in objects:
        calls.setdefault(source, set()).update(home[name] for name in symbols(target, "-u") if name in home)
    try:
        graphlib.TopologicalSorter(calls).prepare()
    except graphlib.CycleError as error:
        return list(reversed(error.args[1]))
    return []


def main() -> int:
    objects = product_objects(Path(sys.argv[1]))
    if not objects:
        print(f"circles: nothing has been built in {sys.argv[1]}")
        return 1
    circle = find_circle(objects)
    print(f"circles: {' calls '.join(circle)}" if circle else f"circles: none among {len(objects)} objects")
    return 1 if circle else 0


if __name__ == "__main__":
    sys.exit(main())
