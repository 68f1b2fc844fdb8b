pkg_check_modules(TEST_LIBS REQUIRED IMPORTED_TARGET gmock_main libpcap)

tusk_directory_objects(support_objects ${CMAKE_CURRENT_SOURCE_DIR}/support tusk-dependencies)
add_library(tusk-support STATIC)
target_link_libraries(tusk-support PRIVATE ${support_objects} PUBLIC tusk-core)

add_library(tusk-testing INTERFACE)
target_link_libraries(tusk-testing INTERFACE tusk-support PkgConfig::TEST_LIBS)
# Test bodies take longer to optimise than to run.
target_compile_options(tusk-testing INTERFACE -O0)

# One program per directory: tests/unit/meter becomes test-meter, tests/kernel test-kernel.
file(GLOB suites CONFIGURE_DEPENDS unit/* kernel)
foreach(suite ${suites})
    get_filename_component(name ${suite} NAME)
    file(GLOB sources CONFIGURE_DEPENDS ${suite}/*.cpp)
    add_executable(test-${name} ${sources})
    target_link_libraries(test-${name} PRIVATE tusk-testing)
endforeach()

file(GLOB programs CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(program ${programs})
    get_filename_component(directory ${program} DIRECTORY)
    add_subdirectory(${directory})
endforeach()
