cmake_minimum_required(VERSION 3.25)
project(tusk VERSION 0.1.0 LANGUAGES C CXX)

set(CMAKE_C_STANDARD 11)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR})
# Each directory is one translation unit: parsing headers is most of the build.
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

set(TUSK_SANITIZE "" CACHE STRING "Sanitizers, as -fsanitize takes them")
option(TUSK_WERROR "Treat warnings as errors" ON)

add_compile_options(-Wall -Wextra -Wshadow -Wconversion -Wformat=2 -Wundef -Wimplicit-fallthrough
    -Wno-sign-conversion -Wno-missing-field-initializers -fstack-protector-strong
    $<$<BOOL:${TUSK_WERROR}>:-Werror> -ffile-prefix-map=${CMAKE_SOURCE_DIR}=.)
# In a unity build GCC takes every source for a header.
add_compile_options($<$<COMPILE_LANG_AND_ID:CXX,GNU>:-Wno-subobject-linkage>)
add_link_options(LINKER:--as-needed LINKER:-z,relro,-z,now)
if(TUSK_SANITIZE)
    add_compile_options(-fsanitize=${TUSK_SANITIZE} -fno-sanitize-recover=all -g1 -O1)
    add_link_options(-fsanitize=${TUSK_SANITIZE})
else()
    add_compile_options(-O2)
endif()
include_directories(${CMAKE_SOURCE_DIR} ${CMAKE_SOURCE_DIR}/userspace)

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(LIBS REQUIRED IMPORTED_TARGET
    fmt libbpf libmnl libcap zlib libzstd sqlite3 ncursesw libcurl libfixbuf)
find_package(prometheus-cpp CONFIG REQUIRED)

# Declares one object library for each directory under ROOT that holds C++, named in RESULT.
function(tusk_directory_objects result root)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_SOURCE_DIR} ${root}/*.cpp)
    list(REMOVE_ITEM sources userspace/cli/main.cpp)
    set(targets "")
    foreach(source ${sources})
        get_filename_component(directory ${source} DIRECTORY)
        string(REPLACE "/" "-" target ${directory})
        if(NOT TARGET ${target})
            add_library(${target} OBJECT)
            target_link_libraries(${target} PRIVATE ${ARGN})
            list(APPEND targets ${target})
        endif()
        target_sources(${target} PRIVATE ${CMAKE_SOURCE_DIR}/${source})
    endforeach()
    set(${result} ${targets} PARENT_SCOPE)
endfunction()

add_library(tusk-dependencies INTERFACE)
target_link_libraries(tusk-dependencies INTERFACE
    PkgConfig::LIBS prometheus-cpp::pull Threads::Threads)
target_compile_definitions(tusk-dependencies INTERFACE TUSK_VERSION="${PROJECT_VERSION}")

include(cmake/bpf.cmake)

tusk_directory_objects(core_objects ${CMAKE_SOURCE_DIR}/userspace tusk-dependencies)
add_dependencies(userspace-source-datapath tusk_xdp-skeleton tusk_tc-skeleton
    tusk_tracepoint-skeleton tusk_no_kfuncs-skeleton)
target_include_directories(userspace-source-datapath SYSTEM PRIVATE ${TUSK_GENERATED})
add_dependencies(userspace-annotate-owners tusk_sockets-skeleton)
target_include_directories(userspace-annotate-owners SYSTEM PRIVATE ${TUSK_GENERATED})
add_library(tusk-core STATIC)
target_link_libraries(tusk-core PRIVATE bpf-host ${core_objects} PUBLIC tusk-dependencies)

add_executable(tusk userspace/cli/main.cpp)
target_link_libraries(tusk PRIVATE $<LINK_LIBRARY:WHOLE_ARCHIVE,tusk-core>)

if(TUSK_TESTS)
    add_subdirectory(tests)
endif()
