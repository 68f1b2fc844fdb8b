#!/bin/bash
# run.sh [REPORTS [PYTEST_ARGUMENT...]]: runs the kernel tests on Debian's kernel, under software
# emulation and without privileges. The guest has no network device. It sees this machine's files
# read-only, and leaves JUnit files in the directory REPORTS, which is its /run/reports.
#
# run.sh REPORTS -- COMMAND...: runs that command in the guest instead.
set -euo pipefail
cd "$(dirname "$0")/../.."

peers=${TUSK_PEERS:-/var/cache/tusk-peers}
if [ ! -r "$peers/vmlinuz" ]; then
    echo "no kernel in $peers: run scripts/unpack-peers.sh" >&2
    exit 1
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
reports=${1:-$work/reports}
shift || true
mkdir -p "$reports"

# Only what mounts the host's files. Other modules are loaded from there, as they are asked for.
make_initramfs() {
    local root=$work/initramfs release
    release=$(ls "$peers/root/lib/modules")
    mkdir -p "$root"/{bin,sbin,lib,host,early}
    cp /bin/busybox "$root/bin/"
    ln -s /bin/busybox "$root/sbin/modprobe"
    ln -s "/host$peers/root/lib/modules" "$root/lib/modules"
    cp tests/vm/init.sh "$root/init"
    PATH=$PATH:/sbin modprobe -C /dev/null -d "$peers/root" -S "$release" --show-depends \
        -a virtio_pci 9pnet_virtio 9p | awk '$1 == "insmod" && !seen[$2]++ { print $2 }' |
        while read -r module; do
            cp "$module" "$root/early/"
            basename "$module" >>"$root/early/order"
        done
    (cd "$root" && find . | cpio --quiet -o -H newc -R 0:0) >"$work/initramfs.cpio"
}

# Collecting here spares the slow guest the files that it has no use for, and compiling the rest.
test_files() {
    TUSK_IN_VM=1 /usr/bin/python3 -m pytest --collect-only "$@" --verbosity=-1 |
        sed -n 's/::.*//p' | sort -u
}

write_job() {
    local files
    printf 'cd %q\n' "$PWD"
    echo 'export TUSK_IN_VM=1 TMPDIR=/run/tmp HOME=/run/tmp LANG=C.UTF-8 TERM=dumb'
    printf 'export CI=%q TUSK_BUILD=%q TUSK_PEERS=%q\n' \
        "${CI:-}" "$(realpath "${TUSK_BUILD:-build}")" "$peers"
    if [ "${1:-}" = -- ]; then
        printf '%q ' exec "${@:2}"
    else
        mapfile -t files < <(test_files "$@")
        printf '%q ' exec tests/vm/guest.sh "$@" "${files[@]}"
    fi
}

make_initramfs
write_job "$@" >"$reports/job"
rm -f "$reports/status"
qemu-system-x86_64 -accel tcg,thread=multi -cpu max -smp "2,maxcpus=${TUSK_VM_POSSIBLE_CPUS:-2}" -m 1536 \
    -nodefaults -nic none -display none -no-reboot -serial stdio \
    -kernel "$peers/vmlinuz" -initrd "$work/initramfs.cpio" \
    -append 'console=ttyS0 quiet loglevel=3 panic=-1 mitigations=off nokaslr cryptomgr.notests' \
    -virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap \
    -virtfs "local,path=$reports,mount_tag=reports,security_model=none" </dev/null |
    stdbuf -o0 tr -d '\r'
if [ ! -s "$reports/status" ]; then
    echo "the guest stopped before its tests ended" >&2
    exit 1
fi
exit "$(cat "$reports/status")"
