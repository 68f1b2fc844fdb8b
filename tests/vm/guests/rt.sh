# shellcheck shell=bash disable=SC2034
# PREEMPT_RT, where a task can be preempted in the middle of a program.
kernel=linux-image-rt-amd64
tests=(guests/test_preemption.py)
