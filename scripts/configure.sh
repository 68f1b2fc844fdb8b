#!/bin/bash
# configure.sh BUILD -DNAME=VALUE...: runs CMake, unless BUILD already has these settings.
set -euo pipefail
source=$(cd "$(dirname "$0")/.." && pwd)
build=$1
shift
settings=(-DCMAKE_UNITY_BUILD=ON "$@")

cached() {
    grep -qsxF -- "$1" <(sed 's/:[A-Z]*=/=/' "$build/CMakeCache.txt" 2>/dev/null)
}

# A directory made by another generator, or copied from another checkout, cannot be reused.
if ! cached CMAKE_GENERATOR=Ninja || ! cached "CMAKE_HOME_DIRECTORY=$source"; then
    rm -rf "$build/CMakeCache.txt" "$build/CMakeFiles" "$build/build.ninja"
fi

for setting in "${settings[@]}"; do
    if [ ! -f "$build/build.ninja" ] || ! cached "${setting#-D}"; then
        exec cmake -S "$source" -B "$build" -G Ninja "${settings[@]}" >/dev/null
    fi
done
