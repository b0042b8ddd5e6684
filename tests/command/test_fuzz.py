"""A short, seeded run of libFuzzer on the readers. TEQ_FUZZ_SECONDS makes it a long one."""

import io
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from running import BUILD, ROOT, run, teq
from test_declared import CHAINS as NAMED_CHAINS
from test_declared import POINT_LISTS, WALLED, xpm
from test_field import CHAINS, POINTS, plumed
from test_inputs import RATES, SYSTEMS, VARIANTS, text_of


def seeds():
    yield from (variant(table) for variant in VARIANTS.values() for _, table, _ in SYSTEMS.values())
    yield from (text for _, text, _ in (CHAINS | NAMED_CHAINS).values())
    yield from (text_of(table) for table, _ in POINT_LISTS.values())
    yield from (
        plumed(POINTS, "true", "true"),
        xpm(np.eye(3, dtype=int), "AB"),
        text_of(WALLED.tolist()),
        "# 1\n# 0 1 3 1\n0.5 1\n1.5 2\n2.5 0\n",
        "from,b,c,d\na,1,,0\nb,5,2,1\nc,3,7,\n#d,1,1,1\n",
        "@TYPE xydy\n0 1 2\n1 2 3\n&\n",
        "c x\np edge 4 2\ne 1 2\ne 2 4 3\n",
        "# vartype=SPIN\n0 1 1\n",
        "c x\np qubo 0 2 1 1\n0 0 1\n0 1 2\n",
        "2 1\n1 2 1\n",
        "0 1 2\n1 2 1\n1 0 2\n",
        "1 1 1 1 2\n2 1 1 2 1\n",
    )
    sparse = [scipy.sparse.csr_matrix(RATES).asformat(form) for form in ("csr", "coo", "dia")]
    saves = [
        (np.save, RATES),
        (np.save, [RATES, RATES]),
        (np.savez, RATES),
        (lambda file, a: np.savez(file, a=a, b=a[0]), RATES),
        (scipy.io.mmwrite, RATES),
        (scipy.io.mmwrite, sparse[1]),
    ]
    for save, matrix in saves + [(scipy.sparse.save_npz, matrix) for matrix in sparse]:
        stream = io.BytesIO()
        save(stream, matrix)
        yield stream.getvalue()
    yield teq("sk -N 4 --samples 3").stdout
    teq("sk -N 4 --summary summary.json")
    yield Path("summary.json").read_text()


@pytest.mark.skipif(not shutil.which("clang") or "CONDA_PREFIX" in os.environ, reason="no clang with libFuzzer")
def test_no_input_breaks_a_reader():
    parts = ("summary", "json", "catalog", "sample_set", "scattered", "tally", "means")
    stats = [ROOT / "host/stats" / f"{name}.c" for name in parts]
    readers = [path for layer in ("support", "rows", "inputs") for path in (ROOT / "host" / layer).rglob("*.c")]
    sources = [ROOT / "tests/fuzz_readers.c", *readers, *stats]
    flags = ["-O1", "-g", "-D_GNU_SOURCE", "-fsanitize=fuzzer,address,undefined", "-fno-sanitize-recover=all"]
    paths = [f"-I{ROOT}/host", f"-I{ROOT}/host/include", "-I/usr/include/json-c", f"-L{BUILD}", f"-Wl,-rpath,{BUILD}"]
    run(["clang", *flags, *paths, *sources, "-lteq", "-lzip", "-ljson-c", "-o", "fuzz"])
    Path("corpus").mkdir()
    for i, seed in enumerate(seeds()):
        for reader, flags in [(0, 0), (0, 3), (1, 0), (1, 4), (1, 24), (1, 132), (2, 0), (3, 0), (240, 0)]:
            Path(f"corpus/{i}-{reader}-{flags}").write_bytes(
                (seed.encode() if isinstance(seed, str) else seed) + bytes([flags, reader])
            )
    seconds = os.environ.get("TEQ_FUZZ_SECONDS")
    length = f"-max_total_time={seconds}" if seconds else "-runs=20000"
    assert "Done" in run(["./fuzz", "corpus", "-seed=1", length, "-timeout=20", "-malloc_limit_mb=512"]).stderr
