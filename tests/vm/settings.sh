# shellcheck shell=bash disable=SC2034
# Sourced, at the top of the checkout, with a guest's name in $guest. These are the settings of
# the guest of `make test`; each file in guests/ says how its own differ.

kernel=           # a metapackage for scripts/unpack-kernel.sh; none is the peers' own 6.1
system=host       # host: this machine's files; arm64 or systemd: see the file in roots/
cpus=2
nics=()           # drivers; each gets two NICs with a wire between them
googletests='*'   # a filter for test-kernel; none leaves it out
tests=()          # files and tests under tests/system; none is all that are marked for the VM

if [ ! -r "tests/vm/guests/${guest:?}.sh" ]; then
    echo "no guest '$guest': there are $(basename -s .sh tests/vm/guests/* | paste -sd ' ')" >&2
    exit 2
fi
# shellcheck source=/dev/null
. "tests/vm/guests/$guest.sh"

peers=${TUSK_PEERS:-/var/cache/tusk-peers}
kernel_directory=$peers${kernel:+/kernels/$kernel}
build=$(realpath -m "${TUSK_BUILD:-build}")
if [ "$system" = arm64 ]; then
    build+=/arm64
fi
