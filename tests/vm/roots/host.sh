# shellcheck shell=sh
# The guest's root is this machine's, read-only.

make_root() {
    mount -o bind /host /guest
}
