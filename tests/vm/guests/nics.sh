# shellcheck shell=bash disable=SC2034
# Real drivers: one that has XDP and pays for it with its offloads, and one that has none.
nics=(virtio_net e1000e)
googletests=
tests=(guests/test_nics.py)
