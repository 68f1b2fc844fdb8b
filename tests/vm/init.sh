#!/bin/busybox sh
# shellcheck shell=sh
# The guest's first process: makes its root from the host's files, runs the job, and powers off.
set -e
/bin/busybox --install -s /bin
export PATH=/bin:/usr/bin:/sbin:/usr/sbin

# mount_overlay DIRECTORY HIDDEN...: makes it the guest's root, with changes kept in memory.
mount_overlay() {
    modprobe overlay
    mount -t tmpfs -o mode=755 tmpfs /changes
    mkdir /changes/upper /changes/work
    layers=lowerdir=$1,upperdir=/changes/upper,workdir=/changes/work
    shift
    for hidden; do
        mkdir -p "/changes/upper/$(dirname "$hidden")"
        mknod "/changes/upper/$hidden" c 0 0
    done
    mount -t overlay -o "$layers" overlay /guest
}

run_job() {
    status=0
    chroot /guest /bin/bash /run/reports/job || status=$?
    echo $status >/guest/run/reports/status
    poweroff -f
}

# A few settings and one of roots/, which gives make_root and may replace run_job.
# shellcheck source=/dev/null
. /root.sh

while read -r module; do
    insmod "/early/$module"
done </early/order

options=trans=virtio,version=9p2000.L,msize=512000
mount -t proc proc /proc
mount -t 9p -o "$options,ro,cache=loose" host /host
# Without udev, nothing else would make tun's device node, or load the NICs' drivers.
for module in tun ${drivers?}; do
    modprobe "$module"
done
make_root
mount -t proc proc /guest/proc
mount -t sysfs sysfs /guest/sys
mount -t bpf bpf /guest/sys/fs/bpf
mount -t cgroup2 cgroup2 /guest/sys/fs/cgroup
mount -t devtmpfs devtmpfs /guest/dev
mount -t tmpfs tmpfs /guest/run
mkdir /guest/dev/pts /guest/run/reports
mkdir -m 1777 /guest/run/tmp
mount -t devpts devpts /guest/dev/pts
mount -t 9p -o "$options" reports /guest/run/reports
ln -s /proc/self/fd /guest/dev/fd
run_job
