# A toolchain file: cross-builds for arm64, against what scripts/unpack-arm64.sh unpacks.
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_C_COMPILER aarch64-linux-gnu-gcc)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)
# Notes on an ABI change in GCC 10, which matters only beside older objects.
set(CMAKE_CXX_FLAGS_INIT -Wno-psabi)

set(TUSK_SYSROOT /var/cache/tusk-peers/arm64/root CACHE PATH "An unpacked arm64 Debian")
set(CMAKE_TRY_COMPILE_PLATFORM_VARIABLES TUSK_SYSROOT)
set(CMAKE_SYSROOT ${TUSK_SYSROOT})

# clang and bpftool are this machine's; all that is linked is the sysroot's.
set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
set(CMAKE_FIND_ROOT_PATH_MODE_LIBRARY ONLY)
set(CMAKE_FIND_ROOT_PATH_MODE_INCLUDE ONLY)
set(CMAKE_FIND_ROOT_PATH_MODE_PACKAGE ONLY)
set(ENV{PKG_CONFIG_SYSROOT_DIR} ${TUSK_SYSROOT})
set(ENV{PKG_CONFIG_LIBDIR}
    ${TUSK_SYSROOT}/usr/lib/aarch64-linux-gnu/pkgconfig:${TUSK_SYSROOT}/usr/share/pkgconfig)
