# shellcheck shell=bash
# What the scripts share: installing what is missing, and building.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# Before a compiler or clang-tidy. Huge pages save them about an eighth of their time.
with_huge_pages=(env "GLIBC_TUNABLES=${GLIBC_TUNABLES:-glibc.malloc.hugetlb=1}")

say() { echo "teq: $*" >&2; }

has_header() {
    local folder
    for folder in "${CONDA_PREFIX:-/usr}" /usr /usr/local; do
        [[ -e $folder/include/$1 || -e $folder/include/suitesparse/$1 ]] && return
    done
    echo "#include <$1>" | "${CC:-cc}" -E -x c - >/dev/null 2>&1
}

# Whether what a Debian package provides is here, however it was installed.
is_present() {
    case $1 in
    gcc) command -v "${CC:-cc}" ;;
    g++) command -v "${CXX:-c++}" ;;
    libc6-dev) has_header stdio.h ;;
    libsuitesparse-dev) has_header amd.h ;;
    libgsl-dev) has_header gsl/gsl_fit.h ;;
    libcminpack-dev) has_header cminpack-1/cminpack.h ;;
    libzip-dev) has_header zip.h ;;
    libjson-c-dev) has_header json-c/json.h ;;
    libcmocka-dev) has_header cmocka.h ;;
    libopenmpi-dev) command -v mpicc && echo '#include <mpi.h>' | mpicc -E -x c - ;;
    openmpi-bin) command -v mpirun ;;
    libomp-dev) echo '#include <omp.h>' | clang -fopenmp -E -x c - ;;
    libclang-rt-dev) compgen -G "$(clang -print-resource-dir)/lib/*/libclang_rt.fuzzer*" ;;
    python3-venv) python3 -c 'import ensurepip' ;;
    python3-dev) python3 -c 'import os, sys, sysconfig; sys.exit(not os.path.exists(sysconfig.get_path("include") + "/Python.h"))' ;;
    liblapack-dev) dpkg -s liblapack-dev || [[ -e ${CONDA_PREFIX:-/usr}/lib/liblapack.so || -e /usr/lib64/liblapack.so ]] ;;
    procps) command -v ps ;;
    time) type -P time ;;
    dpkg-dev) command -v dpkg-shlibdeps ;;
    *) command -v "$1" ;;
    esac >/dev/null 2>&1
}

# Installs those of the packages that are missing. Fails where it cannot, and leaves their names in `missing`.
try_to_install() {
    local package apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120)
    missing=()
    for package in "$@"; do is_present "$package" || missing+=("$package"); done
    ((${#missing[@]})) || return 0
    command -v apt-get >/dev/null || return 1
    if ((EUID != 0)); then
        [[ -z ${CONDA_PREFIX:-} ]] && command -v sudo >/dev/null || return 1
        sudo -n true 2>/dev/null || { [[ -t 0 ]] && id -nG | grep -qwE 'sudo|admin|wheel' && sudo -v; } || return 1
        apt=(sudo "${apt[@]}")
    fi
    say "installing ${missing[*]}"
    "${apt[@]}" update >&2 </dev/null || true
    "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >/dev/null </dev/null
}

install_packages() {
    try_to_install "$@" && return
    say "error: these are missing, and could not be installed: ${missing[*]}"
    say "with root:    apt-get install ${missing[*]}"
    say "without root: conda env create -f $root/scripts/environment.yml && conda activate teq"
    exit 1
}

# For what teq can do without.
install_if_possible() { try_to_install "$@" || say "going on without ${missing[*]}"; }

install_library_packages() {
    install_packages gcc g++ libc6-dev make cmake libsuitesparse-dev liblapack-dev libcminpack-dev libzip-dev libjson-c-dev
}

install_build_packages() {
    install_library_packages
    install_if_possible libopenmpi-dev openmpi-bin
}

# Sets `python` to an interpreter that has these packages, each NAME, NAME[EXTRA] or NAME==VERSION: the usual one if it does, or
# one in build/venv.
find_python() {
    local has_all='import sys, importlib.metadata as m
sys.exit(any(pin not in ("", m.version(name.split("[")[0])) for name, _, pin in (word.partition("==") for word in sys.argv[1:])))'
    for python in python3 "$root/build/venv/bin/python"; do
        "$python" -c "$has_all" "$@" 2>/dev/null && return
    done
    install_packages python3 python3-venv
    say "installing $* in build/venv"
    [[ -x $root/build/venv/bin/pip ]] || python3 -m venv "$root/build/venv"
    "$python" -m pip install -q --no-compile --disable-pip-version-check "$@" >&2
}

# The emulator needs the headers of CUDA 12 or later.
can_emulate() {
    local nvcc
    nvcc=$(PATH=$PATH:/usr/local/cuda/bin command -v "${CUDACXX:-nvcc}") && "$nvcc" --version | grep -qE 'release (1[2-9]|[2-9][0-9])'
}

# What CMake decided about CUDA, unless that has been said.
pass_on_note() {
    [[ -e $1/cuda-note.txt ]] && ! cmp -s "$1/cuda-note.txt" "$1/cuda-note.said" || return 0
    say "$(<"$1/cuda-note.txt")"
    cp "$1/cuda-note.txt" "$1/cuda-note.said"
}

# For what is of no use without CUDA.
insist_on_cuda() {
    "$1/teq" --version | grep -q 'CUDA [0-9]' && return
    say "error: CUDA was asked for, but teq is $(<"$1/cuda-note.txt")"
    exit 1
}

# build_in FOLDER [CMAKE OPTIONS]. Quiet unless it fails. TEQ_CMAKE_OPTIONS adds options of your own.
build_in() {
    local folder=$1 own
    shift
    read -ra own <<<"${TEQ_CMAKE_OPTIONS:-}"
    [[ -x $folder/teq ]] || say "building in $folder; the first time takes a minute, and a few more with CUDA"
    mkdir -p "$folder"
    (
        flock 9 2>/dev/null || true # the tasks of a job array may all get here at once
        cmake -S "$root" -B "$folder" "$@" "${own[@]}" && pass_on_note "$folder" 2>&8 &&
            "${with_huge_pages[@]}" cmake --build "$folder" -j "$(env -u OMP_NUM_THREADS nproc)"
    ) 8>&2 9>"$folder/.lock" >"$folder/build.log" 2>&1 </dev/null && return
    tail -n 40 "$folder/build.log" >&2
    say "error: the build failed; $folder/build.log has all of it"
    exit 1
}
