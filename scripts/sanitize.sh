#!/bin/bash
# sanitize.sh BUILD JOBS: runs the unit tests, and the system tests marked `sanitize`, under ASan
# and UBSan. Then the same under TSan, but for the unit suites that start no thread.
set -euo pipefail
cd "$(dirname "$0")/.."
build=$1
jobs=$2

# check NAME SANITIZERS SUITE_DIRECTORY...
check() {
    local directory=$build/$1 sanitizers=$2
    shift 2
    local suites=("${@#tests/unit/}")
    scripts/configure.sh "$directory" -DTUSK_TESTS=ON "-DTUSK_SANITIZE=$sanitizers"
    ninja -C "$directory" -j "$jobs" tusk traffic "${suites[@]/#/test-}"
    # GCC 12's runtimes cannot lay out their shadow memory if addresses are too random.
    TUSK_BUILD=$directory setarch --addr-no-randomize \
        /usr/bin/python3 tests/run_tiers.py unit sanitize --suites "${suites[@]}"
}

export UBSAN_OPTIONS=print_stacktrace=1 TSAN_OPTIONS=halt_on_error=1
mapfile -t threaded < <(grep -rlE 'std::j?thread|std::async|QueuedSink|HostNames' tests/unit |
    xargs -r dirname | sort -u)
check asan address,undefined tests/unit/*
check tsan thread "${threaded[@]}"
