# Where an installed target looks for its libraries. It is linked with those paths at once: CMake would otherwise keep
# room for them with empty entries, which the loader takes for the current folder.
#
# BUNDLED_BESIDE names the folder that the target is installed in. It then looks first in lib/teq, where scripts/package
# puts the libraries. The older kind of tag serves those libraries' own needs too.
function(teq_set_rpath target)
    cmake_parse_arguments(PARSE_ARGV 1 "" "" BUNDLED_BESIDE "")
    if(_BUNDLED_BESIDE)
        file(RELATIVE_PATH bundle ${_BUNDLED_BESIDE} ${CMAKE_INSTALL_FULL_LIBDIR}/teq)
        set_property(TARGET ${target} APPEND PROPERTY INSTALL_RPATH $ORIGIN/${bundle})
        target_link_options(${target} PRIVATE LINKER:--disable-new-dtags)
    endif()
    # cuSPARSE is loaded on first use, so no link names its folder.
    if(TEQ_HAS_CUDA AND NOT CUDAToolkit_LIBRARY_DIR IN_LIST CMAKE_C_IMPLICIT_LINK_DIRECTORIES)
        set_property(TARGET ${target} APPEND PROPERTY INSTALL_RPATH ${CUDAToolkit_LIBRARY_DIR})
    endif()
    # A conda environment's libraries, or a cluster's modules', are not where the loader looks.
    set_target_properties(${target} PROPERTIES BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH_USE_LINK_PATH ON)
endfunction()
