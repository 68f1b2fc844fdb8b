#!/bin/bash
# run.sh [REPORTS [PYTEST_ARGUMENT...]]: runs the tests of the guest $TUSK_GUEST (6.1), under
# software emulation and without privileges. The guest can reach no network. It sees this machine's
# files read-only, and leaves JUnit files in the directory REPORTS, which is its /run/reports.
#
# run.sh REPORTS -- COMMAND...: runs that command in the guest instead.
set -euo pipefail
cd "$(dirname "$0")/../.."
guest=${TUSK_GUEST:-6.1}
# shellcheck source=tests/vm/settings.sh
. tests/vm/settings.sh

if [ ! -r "$kernel_directory/vmlinuz" ]; then
    echo "no kernel in $kernel_directory: run tests/vm/prepare.sh $guest" >&2
    exit 1
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
reports=${1:-$work/reports}
shift || true
mkdir -p "$reports"

if [ "$system" = arm64 ]; then
    # Pointer authentication, which -cpu max has, is very slow to emulate.
    qemu=(qemu-system-aarch64 -machine virt -cpu neoverse-n1)
    console=ttyAMA0 busybox=$peers/arm64/root/bin/busybox
else
    qemu=(qemu-system-x86_64 -cpu max)
    console=ttyS0 busybox=/bin/busybox
fi

if [ ${#nics[@]} -gt 0 ]; then
    gcc -shared -fPIC -Wall -Wextra -Werror -o "$work/socket_as_tap.so" tests/vm/socket_as_tap.c
    qemu=(env PYTHONPATH=tests/system /usr/bin/python3 tests/vm/wire.py "${nics[@]}" --
        env "LD_PRELOAD=$work/socket_as_tap.so" "${qemu[@]}")
fi

# Only what mounts the host's files. Other modules are loaded from there, as they are asked for.
make_initramfs() {
    local root=$work/initramfs release
    release=$(ls "$kernel_directory/root/lib/modules")
    mkdir -p "$root"/{bin,sbin,lib,proc,host,changes,guest,early}
    cp "$busybox" "$root/bin/"
    ln -s /bin/busybox "$root/sbin/modprobe"
    ln -s "/host$kernel_directory/root/lib/modules" "$root/lib/modules"
    cp tests/vm/init.sh "$root/init"
    echo "peers=${peers@Q} checkout=${PWD@Q} build=${build@Q} drivers='${nics[*]}'" |
        cat - "tests/vm/roots/$system.sh" >"$root/root.sh"
    PATH=$PATH:/sbin modprobe -C /dev/null -d "$kernel_directory/root" -S "$release" \
        --show-depends -a virtio_pci 9pnet_virtio 9p |
        awk '$1 == "insmod" && !seen[$2]++ { print $2 }' |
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
    local chosen=("${tests[@]/#/tests/system/}") files
    printf 'cd %q\n' "$PWD"
    echo 'export TUSK_IN_VM=1 TMPDIR=/run/tmp HOME=/run/tmp LANG=C.UTF-8 TERM=dumb'
    printf 'export CI=%q TUSK_BUILD=%q TUSK_PEERS=%q\n' "${CI:-}" "$build" "$peers"
    if [ "${1:-}" = -- ]; then
        printf '%q ' exec "${@:2}"
    else
        mapfile -t files < <(test_files "$@" "${chosen[@]}")
        printf '%q ' exec tests/vm/guest.sh "$googletests" "$@" "${chosen[@]:-${files[@]}}"
    fi
}

kernel_options=(quiet loglevel=3 panic=-1 mitigations=off nokaslr cryptomgr.notests fb_tunnels=none
    systemd.show_status=no)
make_initramfs
write_job "$@" >"$reports/job"
rm -f "$reports/status"
"${qemu[@]}" -accel tcg,thread=multi -smp "$cpus,maxcpus=${TUSK_VM_POSSIBLE_CPUS:-$cpus}" -m 1536 \
    -nodefaults -nic none -display none -no-reboot -serial stdio \
    -kernel "$kernel_directory/vmlinuz" -initrd "$work/initramfs.cpio" \
    -append "console=$console ${kernel_options[*]}" \
    -virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap \
    -virtfs "local,path=$reports,mount_tag=reports,security_model=none" </dev/null |
    stdbuf -o0 tr -d '\r'
if [ ! -s "$reports/status" ]; then
    echo "the guest stopped before its tests ended" >&2
    exit 1
fi
exit "$(cat "$reports/status")"
