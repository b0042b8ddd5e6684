teq_find(teq_cmocka cmocka.h cmocka libcmocka-dev)
find_package(GSL REQUIRED) # for the oracle
add_library(teq_testing STATIC testing.c oracle.c rig.c families.c close_families.c spin_families.c
                               graph_families.c)
target_include_directories(teq_testing PUBLIC ../host/include)
target_link_libraries(teq_testing PUBLIC teq_library teq_estimate teq_runtime teq_cmocka GSL::gsl Threads::Threads m)

# scripts/test leaves these to --all. They check other instruction sets, the emulated kernels, packaging and the studies.
set(thorough "cpu:|emulat|^(curand|races|install|configure|fuzz|scripts|mpi|package.wheel)$")

function(teq_add_test name)
    add_test(NAME ${name} COMMAND ${ARGN})
    if(name MATCHES "${thorough}")
        set_tests_properties(${name} PROPERTIES LABELS thorough)
    endif()
    # Tests run side by side, so threads must not spin. The sanitizers are slow, and leave out the large cases.
    set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 900
                         ENVIRONMENT "OMP_WAIT_POLICY=passive;$<$<BOOL:${TEQ_SANITIZE}>:TEQ_TEST_SMALL=1>")
endfunction()

function(teq_test_program name source gpu)
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE teq_testing ${ARGN} teq_library teq_estimate teq_runtime ${gpu})
    set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endfunction()

# Of each family.
set(sweep_problems $<IF:$<BOOL:${TEQ_SANITIZE}>,30,100>)
set(vectors_problems $<IF:$<BOOL:${TEQ_SANITIZE}>,5,25>)
set(kinetics_problems $<IF:$<BOOL:${TEQ_SANITIZE}>,8,30>)
set(emulated_kinetics_problems 2)
set(emulated_sweep_problems $<IF:$<BOOL:${TEQ_SANITIZE}>,3,15>)
set(emulated_vectors_problems $<IF:$<BOOL:${TEQ_SANITIZE}>,0,1>)

# On the emulator. The other tests reach the same kernels.
set(too_slow_when_sanitized library spins stages checkpoints kinetics)

set(without_vector_code library engine checkpoints allocations)

# The functions whose calls a test takes over.
set(wrapped_by_allocations malloc calloc realloc aligned_alloc free)
set(wrapped_by_gpu_work find_properties)

set(only_on_the_cpu estimates)
set(only_on_a_gpu gpu_work)

# Every solver test takes the device as an argument. One that the machine lacks is reported as skipped.
foreach(test sweep kinetics vectors proofs stages passes lean spins graphs library engine checkpoints estimates allocations
             gpu_work)
    add_library(objects_of_${test} OBJECT test_${test}.c)
    target_link_libraries(objects_of_${test} PRIVATE teq_testing)
    list(TRANSFORM wrapped_by_${test} PREPEND LINKER:--wrap=)
    teq_test_program(test_${test} $<TARGET_OBJECTS:objects_of_${test}> teq_cuda)
    target_link_options(test_${test} PRIVATE ${wrapped_by_${test}})
    # Under the sanitizers, only the passes are worth running for each instruction set.
    set(devices cpu)
    if(test IN_LIST only_on_a_gpu)
        set(devices)
    elseif(test MATCHES "passes|lean" OR NOT (TEQ_SANITIZE OR test IN_LIST without_vector_code))
        list(APPEND devices cpu:portable cpu:avx2) # plain "cpu" is the widest that the machine has
    endif()
    # The test of allocations would fail the CUDA runtime's own too.
    if(NOT TEQ_SANITIZE AND NOT test IN_LIST only_on_the_cpu AND NOT test STREQUAL allocations)
        list(APPEND devices cuda)
    endif()
    foreach(device ${devices})
        teq_add_test(${test}.${device} test_${test} ${device} ${${test}_problems})
    endforeach()
    if(TEQ_EMULATED AND NOT test IN_LIST only_on_the_cpu AND NOT (TEQ_SANITIZE AND test IN_LIST too_slow_when_sanitized))
        teq_test_program(test_${test}_emulated $<TARGET_OBJECTS:objects_of_${test}> teq_emulated_cuda)
        target_link_options(test_${test}_emulated PRIVATE ${wrapped_by_${test}})
        teq_add_test(${test}.emulated test_${test}_emulated cuda ${emulated_${test}_problems})
        set_tests_properties(${test}.emulated PROPERTIES COST 2) # the longest go first
    endif()
endforeach()

foreach(test offsets far_offsets potential pieces balance)
    teq_test_program(test_${test} test_${test}.c teq_cuda teq_stats)
    teq_add_test(${test} test_${test})
endforeach()
foreach(program test_offsets test_far_offsets)
    target_link_libraries(${program} PRIVATE teq_kernels)
    target_compile_options(${program} PRIVATE -fno-strict-aliasing)
endforeach()

if(TEQ_EMULATED)
    enable_language(CXX)
    set(CMAKE_CXX_STANDARD 17)
    set_source_files_properties(test_curand.cu emulator/planted.cu PROPERTIES LANGUAGE CXX)
    teq_test_program(test_curand test_curand.cu teq_cuda teq_emulator_headers)
    teq_add_test(curand test_curand)
    add_executable(planted emulator/planted.cu)
    target_compile_options(planted PRIVATE -include ${CMAKE_CURRENT_SOURCE_DIR}/emulator/device.h)
    target_link_libraries(planted PRIVATE teq_emulator teq_emulator_headers ${CMAKE_DL_LIBS})
    if(NOT TEQ_SANITIZE)
        teq_add_test(races teq_racecheck devices --check) # which runs every kernel of the product
        set_tests_properties(races PROPERTIES COST 3 PASS_REGULAR_EXPRESSION "cuda:0[^\n]*: ok")
        add_executable(planted_watched emulator/planted.cu)
        target_compile_options(planted_watched PRIVATE -include ${CMAKE_CURRENT_SOURCE_DIR}/emulator/device.h -fsanitize=thread)
        target_link_libraries(planted_watched PRIVATE teq_emulator teq_races teq_emulator_headers ${CMAKE_DL_LIBS})
        set_target_properties(planted_watched PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
    endif()
    set_target_properties(planted PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endif()

# Further arguments are set in the test's environment.
function(teq_add_pytest name file)
    teq_add_test(${name} ${CMAKE_COMMAND} -E env TEQ_BUILD=${PROJECT_BINARY_DIR} ${ARGN} ${TEQ_PYTHON} -m pytest -q -rs
                 -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR}/${file})
    set_tests_properties(${name} PROPERTIES COST 1)
endfunction()

# The command's tests, in Python.
set(suites command questions passages moves curves rare estimates spin_models dimensions inputs field declared discrete resume resaved stats emulator nodes)
if(NOT TEQ_SANITIZE)
    list(APPEND suites deceptive mpi samples configure install scripts fuzz)
endif()
foreach(suite ${suites})
    teq_add_pytest(${suite} command/test_${suite}.py)
endforeach()

# The package's, on the copy in the build folder. Python itself is not built with the sanitizers, and keeps memory.
if(TEQ_PYTHON_PACKAGE)
    set(suites models arrays tables curves)
    set(environment PYTHONPATH=${PROJECT_BINARY_DIR}/python)
    if(TEQ_SANITIZE)
        foreach(library libasan.so libstdc++.so) # the second, as the first looks for its `throw` at the start
            execute_process(COMMAND ${CMAKE_C_COMPILER} -print-file-name=${library} OUTPUT_VARIABLE path
                            OUTPUT_STRIP_TRAILING_WHITESPACE)
            string(APPEND preloaded "${path}:")
        endforeach()
        list(APPEND environment LD_PRELOAD=${preloaded} ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc)
    else()
        list(APPEND suites process analysis examples wheel)
    endif()
    foreach(suite ${suites})
        teq_add_pytest(package.${suite} package/test_${suite}.py ${environment})
    endforeach()
    if(NOT TEQ_SANITIZE)
        set_tests_properties(package.wheel PROPERTIES COST 3)
    endif()
endif()
