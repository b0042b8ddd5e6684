# Dependencies run one way: cli, python -> session -> stats -> io -> teq.h -> library -> estimate -> runtime -> solver -> models -> sparse.
# Each layer can include only its own folder and those of the layers that it links.
function(teq_add_layer layer type)
    file(GLOB sources CONFIGURE_DEPENDS ${layer}/*.c)
    list(FILTER sources EXCLUDE REGEX "/(main|mpi_[a-z]+)\\.c$")
    add_library(teq_${layer} ${type} ${sources})
    teq_make_view(${layer} ${layer})
    target_include_directories(teq_${layer} PUBLIC ${view} include)
endfunction()

teq_add_layer(sparse STATIC)
target_link_libraries(teq_sparse PUBLIC teq_seam PRIVATE teq_amd m)
teq_add_layer(models STATIC)
target_link_libraries(teq_models PUBLIC teq_sparse PRIVATE m)
teq_add_layer(solver STATIC)
target_link_libraries(teq_solver PUBLIC teq_models Threads::Threads PRIVATE OpenMP::OpenMP_C)
teq_add_layer(runtime STATIC)
target_link_libraries(teq_runtime PUBLIC teq_solver teq_cpu teq_gpu_traits)
teq_add_layer(estimate STATIC)
target_link_libraries(teq_estimate PUBLIC teq_runtime)
teq_add_layer(library STATIC)
target_link_libraries(teq_library PRIVATE teq_estimate)

set(build "${CMAKE_C_COMPILER_ID} ${CMAKE_C_COMPILER_VERSION}, no CUDA")
if(TEQ_HAS_CUDA)
    string(REGEX REPLACE "-[a-z]+" "" architectures "${CMAKE_CUDA_ARCHITECTURES}")
    string(REPLACE ";" " " architectures "${architectures}")
    string(REPLACE "no CUDA" "CUDA ${CUDAToolkit_VERSION} for sm ${architectures}" build "${build}")
endif()
set_source_files_properties(library/options.c PROPERTIES
                            COMPILE_DEFINITIONS "TEQ_VERSION=\"${PROJECT_VERSION}\";TEQ_BUILD=\"${build}\"")

add_library(teq SHARED $<TARGET_OBJECTS:teq_library>)
add_library(teq::teq ALIAS teq)
target_include_directories(teq INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                                         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(teq PRIVATE teq_estimate teq_runtime teq_cuda)
target_link_options(teq PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/library/exports.map
                                LINKER:--no-undefined)
# Raise it whenever a struct of teq.h changes. The file has this name too, so that it never replaces an older library.
set_target_properties(teq PROPERTIES SOVERSION 2 LINKER_LANGUAGE C)

if(NOT TEQ_COMMAND)
    return()
endif()

teq_add_layer(io STATIC)
target_link_libraries(teq_io PRIVATE teq_zip m)
teq_add_layer(stats STATIC)
target_link_libraries(teq_stats PUBLIC teq_io teq_json PRIVATE teq_minpack m)
teq_add_layer(session STATIC)
target_link_libraries(teq_session PUBLIC teq_stats PRIVATE m)
teq_add_layer(cli STATIC)
target_link_libraries(teq_cli PUBLIC teq_session Threads::Threads)

# A program holds its own copy of the library, so it can be moved. `gpu` is the CUDA back end to link.
function(teq_add_program target name gpu)
    list(TRANSFORM ARGN PREPEND ${PROJECT_SOURCE_DIR}/host/cli/ OUTPUT_VARIABLE sources)
    add_executable(${target} ${sources})
    target_link_libraries(${target} PRIVATE teq_cli "$<LINK_ONLY:teq_library>" "$<LINK_ONLY:teq_estimate>" "$<LINK_ONLY:teq_runtime>" ${gpu})
    set_target_properties(${target} PROPERTIES OUTPUT_NAME ${name})
endfunction()

teq_add_program(teq_command teq teq_cuda main.c)
set_target_properties(teq_command PROPERTIES LINKER_LANGUAGE C)
if(MPI_C_FOUND)
    teq_add_program(teq_mpi teq-mpi teq_cuda mpi_main.c mpi_node.c mpi_work.c)
    target_link_libraries(teq_mpi PRIVATE MPI::MPI_C OpenMP::OpenMP_C)
    set_target_properties(teq_mpi PROPERTIES LINKER_LANGUAGE C)
endif()
if(TEQ_PYTHON_PACKAGE)
    include(${PROJECT_SOURCE_DIR}/scripts/cmake/python.cmake)
endif()
