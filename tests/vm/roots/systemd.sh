# shellcheck shell=sh
# The guest's root is this machine's under a layer in memory, and systemd is its first process.

make_root() {
    # None of this machine's services starts, and systemd does not take the guest for a container.
    set -- etc/systemd etc/fstab etc/machine-id .dockerenv usr/local/lib/systemd \
        usr/lib/systemd/system-generators usr/sbin/policy-rc.d
    # QEMU may be unable to read these. useradd does without them, and dpkg makes new locks.
    set -- "$@" etc/shadow etc/gshadow etc/passwd- etc/group- etc/.pwd.lock \
        var/lib/dpkg/lock var/lib/dpkg/lock-frontend var/log
    # dpkg still checks dependencies, but is spared the files and triggers of other packages.
    set -- "$@" var/lib/dpkg/info var/lib/dpkg/triggers
    mount_overlay /host "$@" etc/tusk var/lib/tusk var/lib/containers
    cd /guest || exit
    rm -rf usr/lib/systemd/system/*.wants
    mkdir -p etc/systemd/system var/log var/lib/dpkg/info var/lib/dpkg/triggers
    echo 1 >var/lib/dpkg/info/format
    tr -d - </proc/sys/kernel/random/uuid >etc/machine-id

    for release in /lib/modules/*; do
        mkdir -p "usr$release"
        mount -o bind "$release" "usr$release"
    done
    cat >etc/systemd/system/tests.service <<'UNIT'
[Unit]
Wants=systemd-journald.service
After=systemd-journald.service
SuccessAction=poweroff-immediate
FailureAction=poweroff-immediate

[Service]
Type=oneshot
ExecStart=/bin/bash -c 'bash /run/reports/job; echo $$? >/run/reports/status'
StandardOutput=tty
UNIT
}

run_job() {
    exec switch_root /guest /lib/systemd/systemd --unit=tests.service
}
