# shellcheck shell=bash disable=SC2034
# The same drivers, on a kernel that says which of them have XDP.
. tests/vm/guests/nics.sh
kernel=linux-image-6.12-amd64
