#!/bin/bash
# run.sh SECONDS [TARGET...]: builds the fuzzers under ASan and UBSan, and runs them side by side.
# Each keeps its corpus in BUILD/fuzz between runs, and leaves a failing input there.
set -euo pipefail
shopt -s extglob
cd "$(dirname "$0")/../.."
seconds=${1:?usage: run.sh SECONDS [TARGET...]}
shift
targets=("$@")
[ $# -gt 0 ] || targets=(capture filter packet store observations typed)
out=${TUSK_BUILD:-build}/fuzz

flags=(-I. -Iuserspace -g1 -O1 -D_GLIBCXX_ASSERTIONS
    "-fsanitize=fuzzer,address,undefined" -fno-sanitize-recover=all)

sources() {
    case $1 in
    capture) echo userspace/source/capture/*.cpp tests/support/captures.cpp ;;
    filter) echo userspace/filter/*.cpp ;;
    store)
        echo userspace/store/{window,share}_codec.cpp userspace/format/figures.cpp \
            tests/support/windows.cpp \
            userspace/stats/{.,merge,shares,shape}/*.cpp
        ;;
    observations)
        echo userspace/paths/!(clickhouse_observations|hash_check|labeller|probe).cpp \
            userspace/stats/laws.cpp
        ;;
    typed)
        echo userspace/cli/history/{point_in_time,calendar_time,local_zone}.cpp \
            userspace/{cli/parser/toml_nesting,sink/alerts/rule,format/figures}.cpp \
            userspace/filter/*.cpp
        ;;
    packet)
        echo userspace/filter/*.cpp tests/support/{cases,tunnels}.cpp \
            userspace/meter/flow_table.cpp \
            userspace/source/datapath/!(burst_poller|kernel_datapath|loading|maps|grace_periods|program_sections).cpp
        ;;
    *) echo "no such target: $1" >&2 && return 1 ;;
    esac
}

# One translation unit, since parsing headers is most of the work.
compile() {
    local object=$1
    shift
    printf '#include "%s"\n' "$@" | clang++ -std=gnu++20 "${flags[@]}" -x c++ -c -o "$object" -
}

fuzz() {
    local target=$1 list
    list=$(sources "$target")
    # shellcheck disable=SC2086  # the list is meant to be split
    compile "$out/$target.o" $list "tests/fuzz/$target.cpp"
    clang++ "${flags[@]}" -o "$out/$target" "$out"/{"$target",common,datapath}.o -lfmt -lz -lzstd
    mkdir -p "$out/$target-corpus"
    TUSK_FUZZ_SEEDS=$out/$target-corpus "$out/$target" "$out/$target-corpus" \
        -max_total_time="$seconds" -timeout=60 -malloc_limit_mb=256 -artifact_prefix="$out/$target-"
}

mkdir -p "$out"
clang -std=gnu11 "${flags[@]}" -c -o "$out/datapath.o" bpf/host.c &
datapath=$!
compile "$out/common.o" userspace/base/!(curl).cpp userspace/model/*.cpp \
    tests/support/packets.cpp tests/fuzz/entry.cpp
wait $datapath

declare -A jobs
for target in "${targets[@]}"; do
    fuzz "$target" >"$out/$target.log" 2>&1 &
    jobs[$target]=$!
done

failed=0
for target in "${targets[@]}"; do
    if wait "${jobs[$target]}"; then
        echo "$target: $(grep '^Done ' "$out/$target.log")"
    else
        echo "$target: FAILED"
        tail -n 60 "$out/$target.log"
        failed=$((failed + 1))
    fi
done
echo "$((${#targets[@]} - failed)) passed, $failed failed"
[ $failed = 0 ]
