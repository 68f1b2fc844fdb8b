#!/bin/bash
# install-packages.sh GROUP...: installs what is missing of these groups of packages.txt.
set -euo pipefail
here=$(dirname "$0")
# shellcheck source=scripts/common.sh
. "$here/common.sh"

if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian: install the equivalents of $here/packages.txt yourself." >&2
    exit 0
fi

wanted() {
    for group; do
        sed -n "s/^$group: //p" "$here/packages.txt"
    done | tr ' ' '\n' | sort -u
}

installed() {
    dpkg-query -W -f '${db:Status-Status} ${Package}\n' | sed -n 's/^installed //p' | sort -u
}

mapfile -t missing < <(comm -23 <(wanted "$@") <(installed))
if [ ${#missing[@]} -gt 0 ]; then
    echo "Installing ${missing[*]}" >&2
    apt_get update
    apt_get install --no-install-recommends --no-remove "${missing[@]}" >/dev/null
fi
