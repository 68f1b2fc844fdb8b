# shellcheck shell=bash disable=SC2034
# PREEMPT_RT as it is in the mainline kernel, with tcx.
. tests/vm/guests/rt.sh
kernel=linux-image-6.12-rt-amd64
