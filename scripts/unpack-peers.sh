#!/bin/bash
# Unpacks the servers and the kernel that the tests run against. Installing them would start
# services and rewrite the bootloader; this writes one directory and nothing else.
#
#   bin/      a launcher for each program
#   root/     the packages, and the libraries of theirs that this machine lacks
#   vmlinuz   Debian's kernel, whose modules are under root/lib/modules
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

peers=${TUSK_PEERS:-/var/cache/tusk-peers}
servers=(prometheus nfdump pmacct softflowd clickhouse-server)
programs=(prometheus promtool nfcapd nfdump nfacctd sfacctd pmacctd softflowd clickhouse-server)
contents="${servers[*]}: ${programs[*]}"

missing_dependencies() {
    apt-get install --simulate --no-install-recommends "${servers[@]}" |
        awk '$1 == "Inst" && $2 ~ /^(lib|clickhouse)/ && $2 !~ /^libjs/ { print $2 }'
}

kernel_package() {
    apt-cache depends linux-image-amd64 | awk '$1 == "Depends:" { print $2; exit }'
}

unpack() {
    local packages
    mapfile -t packages < <(missing_dependencies && kernel_package)
    downloads=$(mktemp -d)
    trap 'rm -rf "$downloads"' EXIT
    if [ "$(id -u)" = 0 ]; then
        chown _apt "$downloads"
    fi
    (cd "$downloads" && apt-get -qq download "${servers[@]}" "${packages[@]}")
    for package in "$downloads"/*.deb; do
        dpkg -x "$package" "$peers/root"
    done
}

write_launcher() {
    local program libraries
    program=$(find "$peers/root/usr/bin" "$peers/root/usr/sbin" -name "$1" | grep .)
    libraries=$(find "$peers/root" -name 'lib*.so*' -printf '%h\n' | sort -u | paste -sd:)
    printf '#!/bin/sh\nLD_LIBRARY_PATH="%s" exec "%s" "$@"\n' "$libraries" "$program" \
        >"$peers/bin/$1"
    chmod +x "$peers/bin/$1"
}

if [ "$(cat "$peers/contents" 2>/dev/null)" = "$contents" ]; then
    exit 0
fi
if ! mkdir -p "$peers" 2>/dev/null || [ ! -w "$peers" ]; then
    as_root env TUSK_PEERS="$peers" "$0"
    exit
fi

echo "Unpacking ${servers[*]} and Debian's kernel into $peers" >&2
umask 022
if [ "$(id -u)" = 0 ]; then
    apt_get update
fi
rm -rf "${peers:?}"/{root,bin}
mkdir -p "$peers"/{root,bin}
unpack
for program in "${programs[@]}"; do
    write_launcher "$program"
done
release=$(ls "$peers/root/lib/modules")
ln -sf "root/boot/vmlinuz-$release" "$peers/vmlinuz"
PATH=$PATH:/sbin depmod -b "$peers/root" "$release"
chmod -R a+rX "$peers"
echo "$contents" >"$peers/contents"
