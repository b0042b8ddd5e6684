# shellcheck shell=bash
# For a tarball or a wheel: which libraries go along with teq, and under what terms.

libraries_of() { ldd "$1" | awk '$2 == "=>" && $1 !~ /^lib(c|m|dl|rt|pthread)\.so/ { print $3 }'; }

# The terms of a library: Debian's file, or what conda says of it.
print_terms() {
    local library=$1 package record
    if package=$(dpkg -S "$(realpath "$library")" 2>/dev/null || dpkg -S "$library" 2>/dev/null); then
        dpkg-query -W -f "From Debian's source package \${source:Package} \${source:Version}\n\n" "${package%%: *}"
        cat "/usr/share/doc/${package%%:*}/copyright" 2>/dev/null || true
    elif record=$(grep -lsF "lib/${library##*/}\"" "${CONDA_PREFIX:-}"/conda-meta/*.json); then
        grep -m 4 -E '^  "(name|version|license|url)"' "$record"
    else
        say "warning: add the licence of $library before you pass this on"
    fi
}

# write_terms PROGRAM FOLDER
write_terms() {
    local library
    mkdir -p "$2"
    while read -r library; do print_terms "$library" >"$2/${library##*/}.txt"; done < <(libraries_of "$1")
    for library in /usr/lib/*/lapack/liblapack.a; do # which is linked in, with its BLAS
        [[ ! -e $library ]] || print_terms "$library" >"$2/lapack.txt"
    done
    if "$1" --version | grep -q 'CUDA [0-9]'; then
        echo "NVIDIA's CUDA runtime is linked in, under the terms at https://docs.nvidia.com/cuda/eula/" >"$2/cuda.txt"
    fi
}
