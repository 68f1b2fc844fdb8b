# shellcheck shell=bash disable=SC2034
# A kernel with tcx, and a later verifier.
kernel=linux-image-6.12-amd64
