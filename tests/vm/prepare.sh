#!/bin/bash
# prepare.sh GUEST: unpacks and builds what the guest needs beyond the programs of `make test`.
set -euo pipefail
cd "$(dirname "$0")/../.."
guest=$1
# shellcheck source=tests/vm/settings.sh
. tests/vm/settings.sh
jobs=${JOBS:-$(nproc)}

if [ -n "$kernel" ]; then
    scripts/unpack-kernel.sh "$kernel"
else
    scripts/unpack-peers.sh
fi

case $system in
arm64)
    scripts/install-packages.sh cross
    scripts/unpack-arm64.sh
    scripts/configure.sh "$build" -DTUSK_TESTS=ON "-DTUSK_SYSROOT=$peers/arm64/root" \
        "-DCMAKE_TOOLCHAIN_FILE=$PWD/cmake/arm64.cmake"
    ninja -C "$build" -j "$jobs" tusk traffic test-kernel
    ;;
systemd)
    scripts/install-packages.sh containers image
    scripts/build-released.sh "$build/packages/released.deb" "$jobs"
    mv "$(packaging/build-deb.sh "$build/tusk" "$build/packages")" "$build/packages/current.deb"
    mv "$(packaging/build-image.sh "$build/tusk" "$build/packages")" "$build/packages/image.tar"
    ;;
esac
