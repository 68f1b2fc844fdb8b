#!/bin/bash
# Unpacks chDB, ClickHouse's own build of a current ClickHouse as a library, into the peers'
# directory chdb. It takes 570 MB, so `make test` leaves it out, and skips the tests that want it.
set -euo pipefail
# shellcheck source=scripts/unpacking.sh
. "$(dirname "$0")/unpacking.sh"

package=@chdb/lib-linux-x64-gnu@26.7.3-stable.1
target=$peers/chdb

begin_unpacking "$target" "$package"
command -v npm >/dev/null || "$(dirname "$0")/install-packages.sh" chdb
downloads=$(mktemp -d)
trap 'rm -rf "$downloads"' EXIT
(cd "$downloads" && npm pack --silent "$package" >/dev/null)
tar -xf "$downloads"/*.tgz -C "$target" --no-same-owner --strip-components=1 package/libchdb.so
end_unpacking "$target" "$package"
