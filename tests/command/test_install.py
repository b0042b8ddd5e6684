"""The installed package and the library, used from outside the checkout."""

import os
import re
import shutil
from pathlib import Path

import pytest
from running import BUILD, ROOT, repository_of_the_checkout, run

EXAMPLE = ROOT / "docs" / "examples" / "sk.c"
FIRST_LEVEL = "first E1 0.013543181"  # by dense elimination


def build_and_run_example(finding_teq, *options):
    Path("user").mkdir()
    shutil.copy(EXAMPLE, "user")
    Path("user/CMakeLists.txt").write_text(
        f"cmake_minimum_required(VERSION 3.22)\nproject(user C)\n{finding_teq}\n"
        "add_executable(sk sk.c)\ntarget_link_libraries(sk teq::teq m)\n"
    )
    run(["cmake", "-S", "user", "-B", "user/build", *options])
    run(["cmake", "--build", "user/build", "-j", "2"])
    assert run(["user/build/sk"]).stdout.startswith(FIRST_LEVEL)


@pytest.fixture
def prefix(tmp_path):
    run(["cmake", "--install", str(BUILD), "--prefix", str(tmp_path / "first")])
    return (tmp_path / "first").rename(tmp_path / "moved")


def test_find_package(prefix):
    build_and_run_example("find_package(teq 1 REQUIRED)", f"-DCMAKE_PREFIX_PATH={prefix}")


def test_pkg_config_from_cxx(prefix):
    folder = next(prefix.rglob("teq.pc")).parent
    flags = run(["pkg-config", "--cflags", "--libs", "teq"], env={"PKG_CONFIG_PATH": str(folder)}).stdout.split()
    run(
        [
            os.environ.get("CXX", "c++"),
            "-Wall",
            "-Werror",
            "-x",
            "c++",
            str(EXAMPLE),
            *flags,
            f"-Wl,-rpath,{folder.parent}",
        ]
    )
    assert run(["./a.out"]).stdout.startswith(FIRST_LEVEL)


def test_the_command_and_its_completion(prefix):
    assert ",0.01354318" in run([prefix / "bin" / "teq", "sk", "-N", "10"]).stdout
    assert (prefix / "share/man/man1/teq.1").exists()
    for words, expected in {"teq sk --ru": "--rule", "teq sk --rule g": "glauber", "teq wa": "walk"}.items():
        script = f"""source {prefix}/share/bash-completion/completions/teq
            COMP_WORDS=({words}) COMP_CWORD={words.count(" ")}; _teq {prefix}/bin/teq; echo "${{COMPREPLY[@]}}" """
        assert run(["bash", "-c", script]).stdout == expected + "\n"


def test_fetch_content_from_git_without_the_toolkit():
    declare = f"FetchContent_Declare(teq GIT_REPOSITORY {repository_of_the_checkout(Path('teq'))} GIT_TAG main)"
    finding = f"include(FetchContent)\n{declare}\nFetchContent_MakeAvailable(teq)"
    build_and_run_example(finding, "-DTEQ_CUDA=OFF")


@pytest.mark.skipif(not shutil.which("dpkg-shlibdeps") or "CONDA_PREFIX" in os.environ, reason="not a Debian build")
def test_packages(tmp_path):
    run(["cpack", "--config", str(BUILD / "CPackConfig.cmake"), "-B", str(tmp_path)])
    (package,) = Path().glob("teq_*.deb")
    assert "libamd" in run(["dpkg-deb", "--field", package, "Depends"]).stdout
    run(["dpkg-deb", "--extract", package, "."])
    shutil.unpack_archive(next(Path().glob("teq-*.tar.gz")))
    for program in (Path("usr/bin/teq"), next(Path().glob("teq-*/bin/teq"))):
        assert ",0.01354318" in run([program, "sk", "-N", "10"]).stdout


def test_the_tarball_brings_its_libraries_and_their_terms():
    run([ROOT / "scripts/package", BUILD])
    shutil.unpack_archive(next(Path().glob("teq-*.tar.gz")), "a new place")
    (prefix,) = Path("a new place").resolve().iterdir()
    assert ",0.01354318" in run([prefix / "bin/teq", "sk", "-N", "10"]).stdout
    assert "the teq authors" in (prefix / "share/doc/teq/LICENSE").read_text()
    for program in (prefix / "bin/teq", next(prefix.rglob("libteq.so"))):
        found = dict(re.findall(r"(\S+) => (.*) \(", run(["ldd", program]).stdout))
        needed = [name for name in found if not re.match(r"lib(c|m|dl|rt|pthread)\.so", name)]
        assert needed and not any(re.match("lib(gsl|fftw)", name) for name in needed)
        for name in needed:
            assert found[name].startswith(str(prefix))
            assert (prefix / f"share/doc/teq/bundled/{name}.txt").stat().st_size > 50


def test_the_library_exports_its_header_alone_and_needs_nothing_of_nvidias():
    exported = {
        line.split()[-1] for line in run(["nm", "-D", "--defined-only", BUILD / "libteq.so"]).stdout.splitlines()
    }
    assert exported == set(re.findall(r"\b(teq_\w+)\(", (ROOT / "host/include/teq.h").read_text()))
    assert "[libteq.so.2]" in run(["readelf", "-d", BUILD / "libteq.so"]).stdout
    for name in ("libteq.so", "teq"):
        assert not re.search(r"NEEDED.*libcu", run(["readelf", "-d", BUILD / name]).stdout)


def test_no_library_is_loaded_from_the_current_folder():
    for name in ("libzip.so.4", "libzip.so.5", "libgomp.so.1"):
        Path(name).touch()
    assert run([BUILD / "teq", "--version"]).stdout.startswith("teq")
    for path in (BUILD / "teq", BUILD / "libteq.so", *BUILD.glob("teq-mpi"), *BUILD.glob("python/teq/_core*.so")):
        listed = re.findall(r"(?:RPATH|RUNPATH).*\[(.*)\]", run(["readelf", "-d", path]).stdout)
        folders = [folder for paths in listed for folder in paths.split(":")]
        assert all(folder.startswith(("/", "$ORIGIN")) for folder in folders)
        if re.search(r"CUDA \d", run([BUILD / "teq", "--version"]).stdout):
            folders.append(f"/usr/lib/{os.uname().machine}-linux-gnu")
            assert any(any(Path(folder).glob("libcusparse.so.*")) for folder in folders)
