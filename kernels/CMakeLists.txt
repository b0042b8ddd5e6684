# The passes and the back ends. A folder may include only its own files and those of the folders on its line.
teq_check_includes(base)
teq_check_includes(cg base)
teq_check_includes(spaces base)
teq_check_includes(energies base spaces)
teq_check_includes(coarse base spaces)
teq_check_includes(pairs base cg spaces coarse)
teq_check_includes(lean base energies pairs)
teq_check_includes(red_black base cg spaces pairs)
teq_check_includes(rayleigh base cg spaces coarse)
teq_check_includes(subspace base spaces)
teq_check_includes(ritz base cg spaces coarse)
teq_check_includes(grounded base spaces coarse)
teq_check_includes(proof base grounded)
teq_check_includes(passage base coarse grounded)
teq_check_includes(curves base spaces energies)
teq_check_includes(cpu base cg backend.h pass_bodies.h)
teq_check_includes(cuda base cg coarse backend.h pass_bodies.h)

add_library(teq_kernels INTERFACE)
target_include_directories(teq_kernels INTERFACE .)

# What the host sees of the kernels.
add_library(teq_seam INTERFACE)
teq_make_view(seam backend.h base cg)
target_include_directories(teq_seam INTERFACE ${view})

add_library(teq_cpu STATIC cpu/backend.c)
target_link_libraries(teq_cpu PUBLIC OpenMP::OpenMP_C m PRIVATE teq_kernels)

# Every build can plan for a GPU.
add_library(teq_gpu_traits STATIC cuda/traits.c)
target_link_libraries(teq_gpu_traits PRIVATE teq_kernels)

function(teq_add_passes isa vector_bytes)
    foreach(name ${isa} ${isa}_in_doubles)
        add_library(teq_passes_${name} OBJECT cpu/passes.c)
        target_compile_definitions(teq_passes_${name} PRIVATE PASSES=PASSES_${name} VECTOR_BYTES=${vector_bytes})
        target_compile_options(teq_passes_${name} PRIVATE -ffp-contract=fast -fno-tree-loop-vectorize -fno-strict-aliasing ${ARGN})
        target_link_libraries(teq_passes_${name} PRIVATE teq_kernels OpenMP::OpenMP_C)
        target_sources(teq_cpu PRIVATE $<TARGET_OBJECTS:teq_passes_${name}>)
    endforeach()
    target_compile_definitions(teq_passes_${isa}_in_doubles PRIVATE STEP_IS_DOUBLE)
    target_sources(teq_passes_${isa} PRIVATE cpu/trajectories.c)
    target_compile_definitions(teq_passes_${isa} PRIVATE TRAJECTORIES=trajectories_${isa})
endfunction()

teq_add_passes(portable 16)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    teq_add_passes(avx2 32 -mavx2 -mfma)
    teq_add_passes(avx512 64 -mavx2 -mfma -mavx512f -mavx512dq -mavx512bw -mavx512vl)
endif()

if(TEQ_HAS_CUDA)
    file(GLOB sources CONFIGURE_DEPENDS cuda/*.cu)
    add_library(teq_cuda STATIC ${sources})
    # The iteration corrects what its floats get wrong, so they may divide fast. Doubles are not affected.
    target_compile_options(teq_cuda PRIVATE --ftz=true --prec-div=false --prec-sqrt=false)
    teq_share_ptx(teq_cuda)
    # With no exceptions and no guarded statics, nothing needs the C++ runtime.
    target_compile_options(teq_cuda PRIVATE --threads=0 -Xfatbin=-compress-all
                           -Xcompiler=-fno-exceptions,-fno-threadsafe-statics,-Wall,-Wextra
                           -Xptxas=--warn-on-spills $<$<BOOL:${TEQ_WERROR}>:-Xptxas=--warning-as-error>)
    target_link_libraries(teq_cuda PRIVATE teq_kernels CUDA::cudart_static ${CMAKE_DL_LIBS})
else()
    add_library(teq_cuda STATIC cuda/absent.c)
    target_link_libraries(teq_cuda PRIVATE teq_kernels)
endif()
