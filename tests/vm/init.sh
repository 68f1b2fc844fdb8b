#!/bin/busybox sh
# shellcheck shell=sh
# The guest's first process: mounts the host's files, runs the job there, and powers off.
set -e
/bin/busybox --install -s /bin
export PATH=/bin:/usr/bin:/sbin:/usr/sbin

while read -r module; do
    insmod "/early/$module"
done </early/order

options=trans=virtio,version=9p2000.L,msize=512000
mount -t 9p -o "$options,ro,cache=loose" host /host
mount -t proc proc /host/proc
mount -t sysfs sysfs /host/sys
mount -t bpf bpf /host/sys/fs/bpf
mount -t cgroup2 cgroup2 /host/sys/fs/cgroup
mount -t devtmpfs devtmpfs /host/dev
mount -t tmpfs tmpfs /host/run
mkdir /host/dev/pts /host/run/reports
mkdir -m 1777 /host/run/tmp
mount -t devpts devpts /host/dev/pts
mount -t 9p -o "$options" reports /host/run/reports
ln -s /proc/self/fd /host/dev/fd
modprobe tun # without udev, nothing else would make its device node

status=0
chroot /host /bin/bash /run/reports/job || status=$?
echo $status >/host/run/reports/status
poweroff -f
