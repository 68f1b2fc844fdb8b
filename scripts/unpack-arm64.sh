#!/bin/bash
# Unpacks an arm64 Debian into the peers' directory arm64/root. It is both the cross compiler's
# sysroot and the arm64 guest's root. No package's scripts are run.
set -euo pipefail
here=$(dirname "$0")
# shellcheck source=scripts/unpacking.sh
. "$here/unpacking.sh"

target=$peers/arm64
root=$target/root
mapfile -t libraries < <(sed -n 's/^\(build\|lab\): //p' "$here/packages.txt" | tr ' ' '\n' |
    grep -e '-dev$')
packages=("${libraries[@]}" base-files bash dash coreutils grep sed util-linux busybox-static
    python3 python3-pytest iproute2 ethtool nftables netbase)

# An absolute link would lead the linker out of the sysroot.
make_links_relative() {
    local link
    find "$root" -type l -lname '/*' | while read -r link; do
        ln -sfnr "$root$(readlink "$link")" "$link"
    done
}

begin_unpacking "$target" "${packages[*]}"
private_apt arm64
apt-get "${apt_options[@]}" -qq -y install --download-only --no-install-recommends \
    "${packages[@]}" >/dev/null
extract_downloads "$root"
make_links_relative
echo 'root:x:0:0::/root:/bin/bash' >"$root/etc/passwd"
echo 'root:x:0:' >"$root/etc/group"
# Bytecode is the same on every architecture, and the guest would take minutes to make it.
/usr/bin/python3 -m compileall -q "$root"/usr/lib/python3*
end_unpacking "$target" "${packages[*]}"
