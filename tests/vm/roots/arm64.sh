# shellcheck shell=sh
# The guest's root is the unpacked arm64 Debian, with the checkout and the build in their places.

make_root() {
    mount_overlay "/host${peers:?}/arm64/root"
    for directory in "${checkout:?}" "${build:?}"; do
        mkdir -p "/guest$directory"
        mount -o bind "/host$directory" "/guest$directory"
    done
}
