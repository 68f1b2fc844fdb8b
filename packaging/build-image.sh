#!/bin/bash
# build-image.sh PROGRAM DIRECTORY: leaves tusk_VERSION_ARCHITECTURE.oci.tar there: an OCI image of
# the program and this machine's libraries. It needs no root, no registry and no container runtime.
set -euo pipefail
umask 022

packaging=$(dirname "$0")
version=$("$1" --version | cut -d ' ' -f 2)
architecture=$(dpkg --print-architecture)
image=$2/tusk_${version}_$architecture.oci.tar

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
root=$scratch/root
layout=$scratch/layout
mkdir -p "$root"/{etc,tmp,var/lib/tusk} "$layout/blobs/sha256"

archive() {
    tar -c --sort=name --owner=0 --group=0 --numeric-owner --mtime=@0 -C "$@"
}

# store FILE MEDIA_TYPE: adds a blob, and prints the members of its descriptor.
store() {
    local digest
    digest=$(sha256sum <"$1" | cut -d ' ' -f 1)
    cp "$1" "$layout/blobs/sha256/$digest"
    printf '"mediaType":"application/vnd.oci.image.%s","digest":"sha256:%s","size":%s' \
        "$2" "$digest" "$(stat -c %s "$1")"
}

install -D --strip "$1" "$root/usr/bin/tusk"
install -D -m 644 "$packaging/../LICENSE" "$root/usr/share/doc/tusk/copyright"
mapfile -t libraries < <(ldd "$1" | grep -o '/[^ ]*')
# Names of ports, certificates for https, and what tusk top needs to draw.
data=(/etc/services /etc/ssl/certs/ca-certificates.crt /usr/lib/locale/C.utf8 /lib/terminfo)
cp -RL --parents "${libraries[@]}" "${data[@]}" "$root"
# Each library's licence goes with it. dpkg knows a file with or without /usr before its name.
mapfile -t owners < <(printf '*/%s\n' "${libraries[@]##*/}" | xargs dpkg-query -S | cut -d : -f 1)
for owner in "${owners[@]}"; do
    [ ! -e "/usr/share/doc/$owner/copyright" ] ||
        cp -L --parents "/usr/share/doc/$owner/copyright" "$root"
done
echo 'root:x:0:0::/:/nonexistent' >"$root/etc/passwd"

archive "$root" . >"$scratch/layer.tar"
gzip -nk "$scratch/layer.tar"
cat >"$scratch/config" <<END
{"architecture":"$architecture","os":"linux",
 "config":{"Entrypoint":["/usr/bin/tusk"],"Cmd":["run"],"Env":["PATH=/usr/bin","LANG=C.UTF-8"]},
 "rootfs":{"type":"layers","diff_ids":["sha256:$(sha256sum <"$scratch/layer.tar" | cut -d ' ' -f 1)"]}}
END
cat >"$scratch/manifest" <<END
{"schemaVersion":2,"mediaType":"application/vnd.oci.image.manifest.v1+json",
 "config":{$(store "$scratch/config" config.v1+json)},
 "layers":[{$(store "$scratch/layer.tar.gz" layer.v1.tar+gzip)}]}
END
cat >"$layout/index.json" <<END
{"schemaVersion":2,"manifests":[{$(store "$scratch/manifest" manifest.v1+json),
 "annotations":{"io.containerd.image.name":"localhost/tusk:$version",
                "org.opencontainers.image.ref.name":"localhost/tusk:$version"}}]}
END
echo '{"imageLayoutVersion":"1.0.0"}' >"$layout/oci-layout"
archive "$layout" oci-layout index.json blobs >"$image"
echo "$image"
