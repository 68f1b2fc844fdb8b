# shellcheck shell=bash
# Sourced by the scripts that unpack packages for the guests of `make test-hosts`, and chdb.
# shellcheck source=scripts/common.sh
. "$(dirname "${BASH_SOURCE[0]}")/common.sh"

peers=${TUSK_PEERS:-/var/cache/tusk-peers}

# begin_unpacking DIRECTORY CONTENTS ARGUMENT...: empties the directory, or ends the script if it
# already has these contents. Where only root may write, the script starts again with the arguments.
begin_unpacking() {
    if [ "$(cat "$1/contents" 2>/dev/null)" = "$2" ]; then
        exit 0
    fi
    umask 022
    if ! mkdir -p "$1" 2>/dev/null || [ ! -w "$1" ]; then
        as_root env TUSK_PEERS="$peers" "$0" "${@:3}"
        exit
    fi
    echo "Unpacking packages into $1" >&2
    rm -rf "${1:?}"/*
}

# end_unpacking DIRECTORY CONTENTS
end_unpacking() {
    chmod -R a+rX "$1"
    echo "$2" >"$1/contents"
}

# private_apt ARCHITECTURE: from here on apt has lists of its own, and sees nothing as installed.
# So it needs no root, and the machine gains no foreign architecture.
private_apt() {
    apt_state=$(mktemp -d)
    trap 'rm -rf "$apt_state"' EXIT
    mkdir -p "$apt_state"/{lists,archives}/partial
    chmod 755 "$apt_state"
    touch "$apt_state/status"
    apt_options=(-o "APT::Architecture=$1" -o "APT::Architectures=$1" -o Debug::NoLocking=true
        -o "Dir::State=$apt_state" -o "Dir::State::status=$apt_state/status"
        -o "Dir::Cache=$apt_state" -o Acquire::Languages=none)
    apt-get "${apt_options[@]}" -qq update
}

# extract_downloads ROOT: with /usr merged, as on an installed system.
extract_downloads() {
    local directory package
    for directory in bin sbin lib; do
        mkdir -p "$1/usr/$directory"
        ln -s "usr/$directory" "$1/$directory"
    done
    for package in "$apt_state"/archives/*.deb; do
        dpkg-deb --fsys-tarfile "$package" |
            tar -x -C "$1" --keep-directory-symlink --no-same-owner --no-same-permissions \
                --exclude=./usr/share/{doc,info,locale,man}
    done
}
