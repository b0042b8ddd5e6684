# Keeps dependencies running one way.

# Sets `view` to an include path that shows only the given files and folders of the current source folder.
function(teq_make_view name)
    set(view ${CMAKE_CURRENT_BINARY_DIR}/layers/${name})
    file(MAKE_DIRECTORY ${view})
    foreach(part ${ARGN})
        file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${part} ${view}/${part} SYMBOLIC)
    endforeach()
    set(view ${view} PARENT_SCOPE)
endfunction()

# For folders of headers, which are all compiled together and so cannot each have a view.
function(teq_check_includes folder)
    list(JOIN ARGV "|" allowed)
    file(GLOB sources ${folder}/*)
    foreach(source ${sources})
        file(STRINGS ${source} strays REGEX "^#include \"")
        list(FILTER strays EXCLUDE REGEX "\"(${allowed})[/\"]")
        if(strays)
            message(FATAL_ERROR "${source} may include only ${allowed}, and has ${strays}")
        endif()
    endforeach()
endfunction()
