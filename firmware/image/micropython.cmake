# The image's user C modules: every kernel, and ulab from the folder that ULAB_DIR names.
get_filename_component(precord_native ${CMAKE_CURRENT_LIST_DIR}/../native ABSOLUTE)
file(GLOB precord_kernels ${precord_native}/*.c)

add_library(usermod_precord INTERFACE)
foreach(kernel ${precord_kernels})
    get_filename_component(name ${kernel} NAME_WE)
    set(module ${CMAKE_CURRENT_BINARY_DIR}/precord_c_${name}.c)
    configure_file(${precord_native}/glue/user_module.c.in ${module} @ONLY)
    target_sources(usermod_precord INTERFACE ${module})
endforeach()
target_include_directories(usermod_precord INTERFACE ${precord_native})
target_link_libraries(usermod INTERFACE usermod_precord)

include($ENV{ULAB_DIR}/code/micropython.cmake)
