# The product's own .cu files, built by the host compiler against the emulator. It needs only the toolkit's headers.
find_package(CUDAToolkit ${TEQ_OLDEST_TOOLKIT} REQUIRED)
enable_language(CXX)
set(CMAKE_CXX_STANDARD 17)

add_library(teq_emulator_headers INTERFACE)
list(TRANSFORM CUDAToolkit_INCLUDE_DIRS APPEND /cccl OUTPUT_VARIABLE cccl)
target_include_directories(teq_emulator_headers INTERFACE .)
target_include_directories(teq_emulator_headers SYSTEM INTERFACE shim ${CUDAToolkit_INCLUDE_DIRS} ${cccl})
# As GCC 12 vectorizes, it takes a narrowed value that is widened again for the value itself.
target_compile_options(teq_emulator_headers INTERFACE
                       "$<$<COMPILE_LANGUAGE:CXX>:-Wall;-Wextra;-Wno-attributes;-Wno-missing-field-initializers>"
                       "$<$<COMPILE_LANGUAGE:CXX>:-fno-strict-aliasing;-fno-tree-slp-vectorize>")
target_link_libraries(teq_emulator_headers INTERFACE teq_kernels)

add_library(teq_emulator OBJECT cusparse.cpp grid.cpp memory.cpp runtime.cpp)
target_link_libraries(teq_emulator PRIVATE teq_emulator_headers)

file(GLOB kernels CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/kernels/cuda/*.cu)
set_source_files_properties(${kernels} PROPERTIES LANGUAGE CXX)
add_library(teq_emulated_kernels OBJECT ${kernels})
target_compile_options(teq_emulated_kernels PRIVATE -include ${CMAKE_CURRENT_SOURCE_DIR}/device.h -ffp-contract=off)
target_link_libraries(teq_emulated_kernels PRIVATE teq_emulator_headers)

# Kernels and the stand-in for cuSPARSE are found by name.
add_library(teq_emulated_cuda INTERFACE)
target_link_libraries(teq_emulated_cuda INTERFACE $<TARGET_OBJECTS:teq_emulator> $<TARGET_OBJECTS:teq_emulated_kernels>
                                                  stdc++ ${CMAKE_DL_LIBS})
target_link_options(teq_emulated_cuda INTERFACE -rdynamic)
add_dependencies(teq_emulated_cuda teq_emulator teq_emulated_kernels)

teq_add_program(teq_emulated teq-emulated teq_emulated_cuda main.c)

# The same, with every load and store of a kernel watched for races.
if(TEQ_TESTS AND NOT TEQ_SANITIZE)
    add_library(teq_races OBJECT races.cpp)
    target_link_libraries(teq_races PRIVATE teq_emulator_headers)

    list(FILTER kernels EXCLUDE REGEX "/backend.cu$") # its atomics are the host's
    add_library(teq_watched_kernels OBJECT ${kernels})
    target_compile_options(teq_watched_kernels PRIVATE -include ${CMAKE_CURRENT_SOURCE_DIR}/device.h -fsanitize=thread -O1 -g1)
    target_link_libraries(teq_watched_kernels PRIVATE teq_emulator_headers)
    teq_add_program(teq_racecheck teq-racecheck "teq_emulator;teq_races;teq_watched_kernels;stdc++" main.c)
    target_sources(teq_racecheck PRIVATE $<FILTER:$<TARGET_OBJECTS:teq_emulated_kernels>,INCLUDE,backend>)
    set_target_properties(teq_racecheck PROPERTIES ENABLE_EXPORTS ON)
endif()
