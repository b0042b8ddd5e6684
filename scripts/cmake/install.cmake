# cmake --install, and the packages that CPack makes of it.
include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/teq)
install(TARGETS teq EXPORT teq)
install(FILES host/include/teq.h TYPE INCLUDE)
install(EXPORT teq NAMESPACE teq:: FILE teq-config.cmake DESTINATION ${package_folder})
write_basic_package_version_file(teq-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/teq-config-version.cmake DESTINATION ${package_folder})

# Relative to the file itself, so that a tarball works wherever it is unpacked.
file(RELATIVE_PATH includes ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
file(CONFIGURE OUTPUT teq.pc @ONLY CONTENT [[
libdir=${pcfiledir}/..
includedir=${libdir}/@includes@

Name: teq
Description: @PROJECT_DESCRIPTION@
Version: @PROJECT_VERSION@
Cflags: -I${includedir}
Libs: -L${libdir} -lteq
]])
install(FILES ${PROJECT_BINARY_DIR}/teq.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

teq_set_rpath(teq BUNDLED_BESIDE ${CMAKE_INSTALL_FULL_LIBDIR})

if(TEQ_COMMAND)
    teq_set_rpath(teq_command BUNDLED_BESIDE ${CMAKE_INSTALL_FULL_BINDIR})
    install(TARGETS teq_command)
    install(FILES docs/teq.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
    install(FILES scripts/completion.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME teq)
endif()
if(TARGET teq_mpi)
    teq_set_rpath(teq_mpi)
    install(TARGETS teq_mpi)
endif()

if(PROJECT_IS_TOP_LEVEL)
    install(FILES README.md CHANGELOG.md LICENSE CITATION.cff TYPE DOC)
    install(DIRECTORY docs TYPE DOC)
    install(DIRECTORY scripts/slurm TYPE DOC)
    set(CPACK_GENERATOR TGZ DEB)
    set(CPACK_STRIP_FILES ON)
    set(CPACK_PACKAGE_CONTACT "the teq authors")
    set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
    set(CPACK_DEBIAN_PACKAGE_SECTION science)
    set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
    include(CPack)
endif()
