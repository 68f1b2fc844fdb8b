#!/bin/bash
# lint.sh BUILD JOBS: runs every check, and fails at the end if any did.
set -uo pipefail
cd "$(dirname "$0")/.." || exit
build=$1
jobs=$2

files() {
    git ls-files --cached --others --exclude-standard "$@"
}

check_format() {
    files '*.c' '*.cpp' '*.h' | xargs clang-format --dry-run -Werror
}

check_includes() {
    scripts/check-includes.sh
}

check_shell() {
    files '*.sh' .ci/run | xargs shellcheck --external-sources
}

check_python() {
    /usr/bin/python3 -m flake8
}

# A directory at a time, because several hold a run.py.
check_types() {
    local directory status=0
    for directory in $(files '*.py' | xargs dirname | sort -u); do
        files ":(glob)$directory/*.py" | sed -E '/\/(test_[^/]*|conftest)\.py$/d' |
            xargs -r /usr/bin/python3 -m mypy --no-error-summary || status=1
    done
    return $status
}

tidy() {
    xargs -r -P "$jobs" -I FILE clang-tidy --quiet --config-file=.clang-tidy FILE "$@" 2>&1 |
        sed '/^[0-9]* warnings\? generated\.$/d'
}

# The build's unity files, one a directory, and then each source that none of them includes.
cpp_units() {
    local compiled
    compiled=$(sed -n 's/^ *"file": "\(.*\)".*/\1/p' "$build/compile_commands.json")
    echo "$compiled"
    files '*.cpp' | sed "s|^|$PWD/|" | grep -vxF -f <(
        echo "$compiled"
        xargs -d '\n' sed -n 's/^#include "\(\/.*\)"/\1/p' <<<"$compiled"
    ) || true
}

check_cpp() {
    cpp_units | tidy -p "$build" --extra-arg=-Wno-unknown-warning-option
}

# The kernel's types, such as __u32, have reserved names.
check_bpf() {
    files '*.bpf.c' | tidy --checks=-bugprone-reserved-identifier -- \
        -target bpf -mcpu=v3 -DTUSK_STRONGLY_ORDERED -std=gnu11 -O2 -Wall -Wextra -I.
}

failed=()
for check in format includes shell python types bpf cpp; do
    echo "lint: $check"
    "check_$check" || failed+=("$check")
done
if [ ${#failed[@]} -gt 0 ]; then
    echo "lint failed: ${failed[*]}" >&2
    exit 1
fi
