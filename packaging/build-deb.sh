#!/bin/bash
# build-deb.sh PROGRAM DIRECTORY: leaves tusk_VERSION_ARCHITECTURE.deb there. Needs no root.
set -euo pipefail
umask 022

packaging=$(dirname "$0")
version=$("$1" --version | cut -d ' ' -f 2)
architecture=$(dpkg --print-architecture)
package=$2/tusk_${version}_$architecture.deb

# dpkg-shlibdeps wants the layout of a source package.
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
tree=$scratch/debian/tusk
mkdir -p "$tree/DEBIAN"
touch "$scratch/debian/control"

DESTDIR=$tree PREFIX=/usr SYSCONFDIR=/etc UNITDIR=/lib/systemd/system "$packaging/install.sh" "$1"
strip --remove-section=.comment "$tree/usr/bin/tusk"
gzip -9n "$tree/usr/share/man/man8/tusk.8"
maintainer=$(sed -n 's/^Maintainer: //p' "$packaging/debian/control")
gzip -9n >"$tree/usr/share/doc/tusk/changelog.gz" <<END
tusk ($version) unstable; urgency=medium

  * Built from source. Its git history lists the changes.

 -- $maintainer  $(date -Ru -d "@${SOURCE_DATE_EPOCH:-$(date +%s)}")
END
install -D -m 644 "$packaging/debian/lintian-overrides" "$tree/usr/share/lintian/overrides/tusk"

libraries=$(cd "$scratch" && dpkg-shlibdeps -O debian/tusk/usr/bin/tusk)
sed -e "s/@VERSION@/$version/" -e "s/@ARCHITECTURE@/$architecture/" \
    -e "s/@LIBRARIES@/${libraries#shlibs:Depends=}/" \
    -e "s/@KIBIBYTES@/$(du -sk "$tree" | cut -f 1)/" \
    "$packaging/debian/control" >"$tree/DEBIAN/control"
install "$packaging"/debian/{postinst,prerm,postrm} "$tree/DEBIAN"
echo /etc/tusk/tusk.toml >"$tree/DEBIAN/conffiles"
(cd "$tree" && find lib usr -type f -print0 | sort -z | xargs -0 md5sum >DEBIAN/md5sums)

dpkg-deb --root-owner-group -Zgzip -z6 --build "$tree" "$package" >/dev/null
echo "$package"
