"""How the build chooses its GPUs and its nvcc, with stand-ins for nvidia-smi and for toolkits that will not do."""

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
        'cmake_minimum_required(VERSION 3.22)\nproject(trial NONE)\nset(TEQ_CUDA AUTO CACHE STRING "")\n'
        f"include({ROOT}/scripts/cmake/cuda.cmake)\nteq_decide_on_cuda()\n"
    )
    plain = {"PATH": f"{Path('bin').resolve()}:{os.environ['PATH']}", "CUDA_HOME": "", "CUDA_PATH": ""}
    run(["cmake", "-B", "build", *options], env=plain | env)
    return Path("build/cuda-note.txt").read_text()


@pytest.mark.skipif(Path("/dev/nvidia0").exists(), reason="there is a GPU")
def test_with_no_gpu_cuda_is_skipped_unless_it_is_asked_for():
    assert "CPU alone, as there is no GPU" in decide()
    assert "75 80 90" in decide("-DTEQ_CUDA=ON")


def test_it_builds_for_the_gpus_that_the_folder_has_met():
    assert "(sm 86 90)" in decide(gpus=r"8.6, 590.1\n9.0, 590.1\n8.6, 590.1\n")
    assert "(sm 86 90)" in decide()


def test_toolkits_that_will_not_do_are_passed_over_and_named():
    write_program("bin/nvcc", "echo 'Cuda compilation tools, release 11.8, V11.8.89'")
    note = decide(gpus=r"8.0, 590.1\n")
    assert f"with {NVCC}." in note and "bin/nvcc is version 11.8" in note
    newer = write_program("toolkit/bin/nvcc", f'exec {NVCC} "$@"')
    assert f"with {newer}." in decide(CUDA_HOME=str(Path("toolkit").resolve()))


def test_a_gpu_or_a_driver_that_is_too_old_is_named():
    assert "CPU alone" in (note := decide(gpus=r"8.0, 470.1\n")) and "driver 470 cannot run" in note
    assert "CPU alone" in (note := decide(gpus=r"6.1, 590.1\n")) and "cannot build teq for sm_61" in note


def test_a_host_compiler_that_nvcc_rejects_does_not_end_the_build():
    reject = "echo 'error: unsupported GNU version'; exit 1"
    choosy = write_program(
        "choosy/nvcc", f'case "$1" in -ccbin=g++-11) exit 0 ;; --*) exec {NVCC} "$@" ;; *) {reject} ;; esac'
    )
    assert f"with {choosy}." in decide("-DTEQ_CUDA=ON", CUDACXX=choosy)
    assert "TEQ_HOST_CHOSEN:INTERNAL=g++-11" in Path("build/CMakeCache.txt").read_text()
    hopeless = write_program("hopeless/nvcc", f'case "$1" in --*) exec {NVCC} "$@" ;; *) {reject} ;; esac')
    note = decide(CUDACXX=hopeless)
    assert "CPU alone" in note and "CUDAHOSTCXX: error: unsupported GNU version" in note


def test_an_old_json_c_is_named():
    Path("old").mkdir()
    Path("old/json_c_version.h").write_text('#define JSON_C_VERSION "0.13.1"\n')
    options = ["-DTEQ_CUDA=OFF", "-DTEQ_MPI=OFF", f"-DTEQ_json-c_INCLUDE={Path('old').resolve()}"]
    assert "json-c 0.14 or later" in run(["cmake", "-S", ROOT, "-B", "build", *options], status=1).stderr
