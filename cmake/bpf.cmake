# The datapath's builds: the kernel's as skeleton headers, and the host's as a C object.
find_program(BPF_CLANG clang REQUIRED)
find_program(BPFTOOL bpftool PATHS /usr/sbin REQUIRED)
set(TUSK_GENERATED ${CMAKE_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${TUSK_GENERATED})

if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|s390x)$")
    set(TUSK_DATAPATH_FLAGS -DTUSK_STRONGLY_ORDERED)
endif()

# Compiles SOURCE for BPF, with any further flags. The target NAME-skeleton makes
# generated/NAME.skel.h.
function(tusk_bpf_skeleton name source)
    set(object ${TUSK_GENERATED}/${name}.bpf.o)
    set(skeleton ${TUSK_GENERATED}/${name}.skel.h)
    add_custom_command(OUTPUT ${skeleton} BYPRODUCTS ${object}
        COMMAND ${BPF_CLANG} -target bpf -mcpu=v3 -O2 -g -Wall -Wextra -Wshadow -Werror
                ${TUSK_DATAPATH_FLAGS} -I${CMAKE_SOURCE_DIR} -ffile-prefix-map=${CMAKE_SOURCE_DIR}=.
                ${ARGN} -MD -MF ${object}.d -MT ${skeleton} -c ${source} -o ${object}.full
        # Linking drops the DWARF and keeps the BTF.
        COMMAND ${BPFTOOL} gen object ${object} ${object}.full
        COMMAND ${BPFTOOL} gen skeleton ${object} name ${name} > ${skeleton}
        DEPENDS ${source} DEPFILE ${object}.d)
    add_custom_target(${name}-skeleton DEPENDS ${skeleton})
endfunction()

tusk_bpf_skeleton(tusk_xdp ${CMAKE_SOURCE_DIR}/bpf/xdp.bpf.c)
tusk_bpf_skeleton(tusk_tc ${CMAKE_SOURCE_DIR}/bpf/tc.bpf.c)
tusk_bpf_skeleton(tusk_tracepoint ${CMAKE_SOURCE_DIR}/bpf/tracepoint.bpf.c)
tusk_bpf_skeleton(tusk_no_kfuncs ${CMAKE_SOURCE_DIR}/bpf/tracepoint.bpf.c -DTUSK_WITHOUT_KFUNCS)
tusk_bpf_skeleton(tusk_sockets ${CMAKE_SOURCE_DIR}/bpf/sockets.bpf.c)

add_library(bpf-host OBJECT ${CMAKE_SOURCE_DIR}/bpf/host.c)
