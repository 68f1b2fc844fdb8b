#!/bin/bash
# unpack-kernel.sh PACKAGE: unpacks the kernel that a metapackage such as linux-image-rt-amd64
# stands for into the peers' directory kernels/PACKAGE, laid out as unpack-peers.sh does its own.
set -euo pipefail
# shellcheck source=scripts/unpacking.sh
. "$(dirname "$0")/unpacking.sh"

metapackage=$1
target=$peers/kernels/$metapackage

begin_unpacking "$target" "$metapackage" "$@"
private_apt "${metapackage##*-}"
package=$(apt-cache "${apt_options[@]}" depends "$metapackage" |
    awk '$1 == "Depends:" && !found++ { print $2 }')
if [ "$(id -u)" = 0 ]; then
    chown _apt "$apt_state/archives"
fi
(cd "$apt_state/archives" && apt-get "${apt_options[@]}" -qq download "$package")
extract_downloads "$target/root"

release=$(ls "$target/root/lib/modules")
# No guest has these devices, and they are a third of the modules' size.
rm -rf "$target/root/lib/modules/$release"/kernel/{sound,drivers/{gpu,media,net/wireless}}
ln -s "root/boot/vmlinuz-$release" "$target/vmlinuz"
PATH=$PATH:/sbin depmod -b "$target/root" "$release"
end_unpacking "$target" "$metapackage"
