# The package's extension and its copy of the command. The build folder gets a whole package too, in python/teq.
if(NOT SKBUILD)
    find_program(Python_EXECUTABLE ${TEQ_PYTHON} NO_CACHE)
endif()
find_package(Python 3.10 COMPONENTS Interpreter Development.Module)
if(NOT Python_FOUND)
    message(FATAL_ERROR "teq's Python package needs Python 3.10 or later with its headers: install python3-dev.")
endif()

set(package ${PROJECT_BINARY_DIR}/python/teq)
teq_add_layer(python MODULE)
target_compile_definitions(teq_python PRIVATE PY_SSIZE_T_CLEAN)
if(Python_SOABI MATCHES "^cpython-[0-9]+t") # free-threaded, which has no stable ABI
    set(suffix .${Python_SOABI}.so)
else()
    set(suffix .abi3.so)
    target_compile_definitions(teq_python PRIVATE Py_LIMITED_API=0x030A0000)
endif()
target_link_libraries(teq_python PRIVATE Python::Module teq_session Threads::Threads "$<LINK_ONLY:teq_library>"
                                         "$<LINK_ONLY:teq_estimate>" "$<LINK_ONLY:teq_runtime>" teq_cuda)
target_link_options(teq_python PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/python/exports.map
                                       LINKER:--wrap=free,--wrap=realloc) # see python/guard.c
set_target_properties(teq_python PROPERTIES PREFIX "" OUTPUT_NAME _core SUFFIX ${suffix} LINKER_LANGUAGE C
                                            LIBRARY_OUTPUT_DIRECTORY ${package})

file(GLOB modules CONFIGURE_DEPENDS python/teq/*.py)
file(MAKE_DIRECTORY ${package})
foreach(part ${modules} ${PROJECT_BINARY_DIR}/teq)
    cmake_path(GET part FILENAME name)
    file(CREATE_LINK ${part} ${package}/${name} SYMBOLIC)
endforeach()

teq_set_rpath(teq_python)
if(SKBUILD)
    install(TARGETS teq_python teq_command DESTINATION teq COMPONENT python)
endif()
