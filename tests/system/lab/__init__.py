"""Test hosts, traffic and a running tusk, for the system tests, the demos and the benchmarks."""
