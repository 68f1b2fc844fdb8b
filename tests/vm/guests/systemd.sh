# shellcheck shell=bash disable=SC2034
# The Debian package and Podman, under a real systemd.
system=systemd
googletests=
tests=(guests/test_service.py guests/test_containers.py)
