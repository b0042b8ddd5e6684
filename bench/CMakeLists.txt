# The peer of estimates.
add_executable(teq_simulate simulate.c)
target_link_libraries(teq_simulate PRIVATE teq_estimate teq_runtime teq_cuda)
set_target_properties(teq_simulate PROPERTIES OUTPUT_NAME teq-simulate LINKER_LANGUAGE C)
