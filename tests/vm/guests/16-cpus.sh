# shellcheck shell=bash disable=SC2034
# Per-CPU state for 16 CPUs, all of them online and sending.
cpus=16
googletests=
tests=(
    guests/test_many_cpus.py
    test_load.py::test_memory_is_one_budget_for_all_interfaces_and_cpus
)
