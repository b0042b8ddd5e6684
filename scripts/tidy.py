"""Runs clang-tidy once on each source file of a build. The .cu files are checked as the emulator builds them."""

import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[1]
# Every kernel is a root of the analysis. The bodies are followed to the usual depth once, in the CPU's passes.c.
# Tests are followed no deeper than the kernels.
SHALLOW = ["-Xclang", "-analyzer-config", "-Xclang", "max-nodes=20000"]
WITH_BODIES = ("passes", "resident", "correction", "lattice_run")
FLAGS_WITH_VALUES = {"-isystem", "-include"}


def flags_of(command: str) -> list[str]:
    words = shlex.split(command)
    return [
        word
        for before, word in zip(words, words[1:], strict=False)
        if before in FLAGS_WITH_VALUES or word.startswith(("-I", "-D", "-std", "-m", "-fopenmp", "-i"))
    ]


def tidy(source: str, flags: list[str]) -> bool:
    language = ["-x", "c"] if source.endswith(".c") else ["-x", "c++", "-std=c++17"]
    has_bodies = Path(source).name.startswith(WITH_BODIES) and source.endswith(".cu")
    if has_bodies or Path(source).is_relative_to(ROOT / "tests"):
        language += SHALLOW
    command = ["clang-tidy", "--quiet", source, "--", *language, *flags]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    print(run.stdout, end="")
    return run.returncode == 0


def main() -> int:
    entries = json.loads((Path(sys.argv[1]) / "compile_commands.json").read_text())
    sources = {entry["file"]: flags_of(entry["command"]) for entry in entries if "nvcc" not in entry["command"]}
    plain = ["-std=c11", "-D_GNU_SOURCE", *(f"-I{ROOT / folder}" for folder in ("host", "host/include", "kernels"))]
    for unbuilt in ("tests/fuzz_readers.c", "docs/examples/sk.c", "kernels/cuda/absent.c"):
        sources.setdefault(str(ROOT / unbuilt), plain)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        passed = list(pool.map(tidy, sources, sources.values()))
    print(f"clang-tidy: {passed.count(False)} of {len(passed)} files have findings")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
