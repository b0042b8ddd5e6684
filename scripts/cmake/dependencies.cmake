# Finds what teq builds on, and names the package for whatever is missing.

function(teq_find target header library package)
    find_path(TEQ_${library}_INCLUDE ${header} PATH_SUFFIXES suitesparse json-c cminpack-1)
    find_library(TEQ_${library}_LIBRARY ${library})
    if(NOT TEQ_${library}_INCLUDE OR NOT TEQ_${library}_LIBRARY)
        message(FATAL_ERROR "teq needs ${header} and lib${library}: install ${package}, "
                            "or run scripts/build, which installs all that is missing.")
    endif()
    add_library(${target} INTERFACE IMPORTED)
    target_include_directories(${target} INTERFACE ${TEQ_${library}_INCLUDE})
    target_link_libraries(${target} INTERFACE ${TEQ_${library}_LIBRARY})
endfunction()

find_package(Threads REQUIRED)
find_package(OpenMP REQUIRED COMPONENTS C)
teq_find(teq_amd amd.h amd libsuitesparse-dev)

# Debian's reference LAPACK is linked in. Its shared one may stand for OpenBLAS, which starts threads as it is loaded.
find_library(TEQ_lapack_LIBRARY NAMES liblapack.a lapack PATH_SUFFIXES lapack)
find_library(TEQ_blas_LIBRARY NAMES libblas.a blas PATH_SUFFIXES blas)
if(NOT TEQ_lapack_LIBRARY OR NOT TEQ_blas_LIBRARY)
    message(FATAL_ERROR "teq needs LAPACK: install liblapack-dev, or run scripts/build, which installs all that is missing.")
endif()
add_library(teq_lapack INTERFACE IMPORTED)
target_link_libraries(teq_lapack INTERFACE ${TEQ_lapack_LIBRARY} ${TEQ_blas_LIBRARY} m)
if(TEQ_COMMAND)
    teq_find(teq_zip zip.h zip libzip-dev)
    teq_find(teq_json json_tokener.h json-c libjson-c-dev)
    file(STRINGS ${TEQ_json-c_INCLUDE}/json_c_version.h json_version REGEX "define JSON_C_VERSION ")
    string(REGEX MATCH "[0-9.]+" json_version "${json_version}")
    if(json_version VERSION_LESS 0.14) # for unsigned 64-bit numbers
        message(FATAL_ERROR "teq needs json-c 0.14 or later, and ${TEQ_json-c_INCLUDE} has ${json_version}: "
                            "scripts/environment.yml gives a newer one through conda.")
    endif()
    teq_find(teq_minpack cminpack.h cminpack libcminpack-dev)
endif()
if(TEQ_COMMAND AND TEQ_MPI)
    find_package(MPI COMPONENTS C)
endif()

include(${CMAKE_CURRENT_LIST_DIR}/cuda.cmake)
set(TEQ_HAS_CUDA OFF)
file(REMOVE ${PROJECT_BINARY_DIR}/cuda-note.txt)
if(TEQ_CUDA)
    teq_decide_on_cuda()
endif()
if(TEQ_HAS_CUDA)
    set(CMAKE_CUDA_STANDARD 17)
    set(CMAKE_CUDA_RUNTIME_LIBRARY None) # linked by name, as C programs need it too
    enable_language(CUDA)
    find_package(CUDAToolkit REQUIRED)
endif()
