# shellcheck shell=bash disable=SC2034
# Debian 12's own kernel, with every test that is marked for the VM. `make test` boots this one.
