# Decides whether to build the CUDA back end, and for which GPUs. CMake finds nvcc. The decision is told in the configure
# step's output, and in cuda-note.txt for the scripts to pass on.

set(TEQ_OLDEST_TOOLKIT 12.0)
set(TEQ_ALL_ARCHITECTURES 70 75 80 90 100 120) # code for one runs on the later ones of its family

# Most of nvcc's time goes to making PTX, which CMake would have it do for each architecture. The kernels use nothing
# of the later ones, so the oldest's PTX is assembled for them all. Words such as "native" are left to CMake.
function(teq_share_ptx target)
    set(architectures ${CMAKE_CUDA_ARCHITECTURES})
    list(LENGTH architectures count)
    if(count LESS 2 OR NOT architectures MATCHES "^([0-9]+(-real)?;?)+$")
        return()
    endif()
    list(TRANSFORM architectures REPLACE "-real" "")
    list(SORT architectures COMPARE NATURAL)
    list(GET architectures 0 oldest)
    list(JOIN architectures ",sm_" machines)
    set_target_properties(${target} PROPERTIES CUDA_ARCHITECTURES OFF)
    target_compile_options(${target} PRIVATE -arch=compute_${oldest} -code=sm_${machines},compute_${oldest})
endfunction()

# Adds this machine's GPUs to TEQ_GPUS_SEEN. CMake's "native" would forget them where a build folder is shared with a
# login node, which has none.
function(teq_note_gpus)
    execute_process(COMMAND nvidia-smi --query-gpu=compute_cap --format=csv,noheader OUTPUT_VARIABLE listing
                    ERROR_QUIET TIMEOUT 20)
    string(REGEX MATCHALL "[0-9]+\\.[0-9]\n" capabilities "${listing}")
    list(TRANSFORM capabilities REPLACE "[.\n]" "")
    set(seen ${TEQ_GPUS_SEEN} ${capabilities})
    if(NOT seen AND EXISTS /dev/nvidia0)
        set(seen unknown)
    endif()
    list(REMOVE_DUPLICATES seen)
    set(TEQ_GPUS_SEEN "${seen}" CACHE INTERNAL "")
endfunction()

# Sets `architectures` to those of `gpus` if teq and nvcc support them all, and otherwise to all that they support.
function(teq_choose_architectures gpus)
    execute_process(COMMAND ${CMAKE_CUDA_COMPILER} --list-gpu-arch OUTPUT_VARIABLE known)
    string(REGEX MATCHALL "[7-9][0-9]|1[0-9][0-9]" known "${known}")
    list(JOIN known "|" supported)
    set(architectures ${gpus})
    if(NOT gpus MATCHES "^((${supported})(;|$))+$")
        set(architectures ${TEQ_ALL_ARCHITECTURES})
        list(FILTER architectures INCLUDE REGEX "^(${supported})$")
    endif()
    set(architectures ${architectures} PARENT_SCOPE)
endfunction()

# Leaves CMAKE_CUDA_COMPILER in the cache if there is one that works and is new enough. Otherwise it looks again next time.
function(teq_find_nvcc)
    include(CheckLanguage)
    set(ENV{PATH} "$ENV{PATH}:/usr/local/cuda/bin") # NVIDIA's installer leaves it out
    check_language(CUDA)
    execute_process(COMMAND ${CMAKE_CUDA_COMPILER} --version OUTPUT_VARIABLE banner ERROR_QUIET)
    if(NOT banner MATCHES "release ([0-9.]+)" OR CMAKE_MATCH_1 VERSION_LESS TEQ_OLDEST_TOOLKIT)
        unset(CMAKE_CUDA_COMPILER CACHE)
    endif()
endfunction()

# Sets TEQ_HAS_CUDA, and CMAKE_CUDA_ARCHITECTURES unless the user has.
function(teq_decide_on_cuda)
    string(TOUPPER "${TEQ_CUDA}" wish)
    set(named ${CMAKE_CUDA_ARCHITECTURES} $ENV{CUDAARCHS})
    set(gpus all)
    if(wish STREQUAL AUTO AND NOT named)
        teq_note_gpus()
        set(gpus ${TEQ_GPUS_SEEN})
    endif()
    if(gpus)
        teq_find_nvcc()
    endif()
    if(NOT gpus)
        set(note "building for the CPU alone, as there is no GPU here. For a cluster's, use scripts/build --cuda, or -DTEQ_CUDA=ON.")
        message(STATUS "teq is ${note}")
    elseif(NOT CMAKE_CUDA_COMPILER)
        set(note "building for the CPU alone, as CMake found no working nvcc of version ${TEQ_OLDEST_TOOLKIT} or later. Name one in CUDACXX, and if need be a C++ compiler that it accepts in CUDAHOSTCXX.")
        message(WARNING "teq is ${note}")
    else()
        if(NOT named)
            teq_choose_architectures("${gpus}")
            set(named ${architectures})
            set(CMAKE_CUDA_ARCHITECTURES ${architectures} PARENT_SCOPE)
        endif()
        set(TEQ_HAS_CUDA ON PARENT_SCOPE)
        list(JOIN named " " listed)
        set(note "building for CUDA (sm ${listed}) with ${CMAKE_CUDA_COMPILER}.")
        message(STATUS "teq is ${note}")
    endif()
    file(WRITE ${PROJECT_BINARY_DIR}/cuda-note.txt "${note}\n")
endfunction()
