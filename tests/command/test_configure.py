"""How the build chooses its GPUs with a stand-in for nvidia-smi, and what it does without nvcc."""

import os
import shutil
from pathlib import Path

import pytest
from running import ROOT, run

NVCC = shutil.which("nvcc")
pytestmark = pytest.mark.skipif(not NVCC, reason="no CUDA toolkit")


def write_program(path, script):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(f"#!/bin/sh\n{script}\n")
    Path(path).chmod(0o755)
    return str(Path(path).resolve())


def decide(*options, gpus=None, **env):
    """Runs the deciding part of the build alone, and gives its note."""
    write_program("bin/nvidia-smi", f"printf '{gpus}'" if gpus else "exit 9")
    Path("CMakeLists.txt").write_text(
        'cmake_minimum_required(VERSION 3.22)\nproject(trial C)\nset(TEQ_CUDA AUTO CACHE STRING "")\n'
        f"include({ROOT}/scripts/cmake/cuda.cmake)\nteq_decide_on_cuda()\n"
    )
    plain = {"PATH": f"{Path('bin').resolve()}:{os.environ['PATH']}"}
    run(["cmake", "-B", "build", *options], env=plain | env)
    return Path("build/cuda-note.txt").read_text()


@pytest.mark.skipif(Path("/dev/nvidia0").exists(), reason="there is a GPU")
def test_with_no_gpu_cuda_is_skipped_unless_it_is_asked_for():
    assert "CPU alone, as there is no GPU" in decide()
    assert "75 80 90" in decide("-DTEQ_CUDA=ON")


def test_it_builds_for_the_gpus_that_the_folder_has_met():
    assert "(sm 86 90)" in decide(gpus=r"8.6\n9.0\n8.6\n")
    assert "(sm 86 90)" in decide()
    assert "75 80 90" in decide(gpus=r"19.9\n")  # newer than the toolkit, so its driver must compile the PTX


def test_without_a_working_nvcc_it_builds_for_the_cpu_and_looks_again():
    broken = write_program("broken/nvcc", "exit 1")
    assert "CPU alone" in (note := decide("-DTEQ_CUDA=ON", CUDACXX=broken)) and "CUDACXX" in note
    assert f"with {NVCC}." in decide()


def test_an_old_json_c_is_named():
    Path("old").mkdir()
    Path("old/json_c_version.h").write_text('#define JSON_C_VERSION "0.13.1"\n')
    options = ["-DTEQ_CUDA=OFF", "-DTEQ_MPI=OFF", f"-DTEQ_json-c_INCLUDE={Path('old').resolve()}"]
    assert "json-c 0.14 or later" in run(["cmake", "-S", ROOT, "-B", "build", *options], status=1).stderr
