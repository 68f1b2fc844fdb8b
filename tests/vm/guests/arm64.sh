# shellcheck shell=bash disable=SC2034
# Another JIT, an unsigned char, and the programs that are built for weakly ordered memory.
kernel=linux-image-arm64
system=arm64
tests=(
    test_cases.py
    test_counting.py
    test_paths_live.py
    test_load.py::test_two_cpus_on_one_flow
    test_load.py::test_two_cpus_on_flows_that_end_and_return
)
