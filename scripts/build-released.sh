#!/bin/bash
# build-released.sh PACKAGE JOBS: builds the last release's .deb from git's history, for the tests
# of upgrades, unless the file PACKAGE already is that.
set -euo pipefail
cd "$(dirname "$0")/.."
package=$1
jobs=$2
released=57d30ce62d9b1b3f7dfce192350112c69b3ca0ea

if [ -f "$package" ] && [ "$(cat "$package.commit" 2>/dev/null)" = $released ]; then
    exit 0
fi
mkdir -p "$(dirname "$package")"
rm -f "$package"
if ! git cat-file -e "$released^{commit}"; then
    echo "This checkout's history lacks $released, so the tests of upgrades will be skipped." >&2
    exit 0
fi

echo "Building the package of $released" >&2
source=$(mktemp -d)
trap 'rm -rf "$source"' EXIT
git archive $released | tar -x -C "$source"
# It has only a few packets to count, and optimising would be most of the build.
sed -i 's/add_compile_options(-O2)/add_compile_options(-O0)/' "$source/CMakeLists.txt"
"$source/scripts/configure.sh" "$source/build" -DTUSK_WERROR=OFF
ninja -C "$source/build" -j "$jobs" tusk
mv "$("$source/packaging/build-deb.sh" "$source/build/tusk" "$source")" "$package"
echo $released >"$package.commit"
