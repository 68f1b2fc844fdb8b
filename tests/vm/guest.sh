#!/bin/bash
# guest.sh GOOGLETESTS PYTEST_ARGUMENT...: the tests, as the root of the virtual machine.
export PYTEST_DISABLE_PLUGIN_AUTOLOAD=1

echo "Linux $(uname -rm), $(nproc) CPUs"
status=0
if [ -n "$1" ]; then
    "$TUSK_BUILD/test-kernel" --gtest_filter="$1" --gtest_brief=1 \
        --gtest_output=xml:/run/reports/ || status=1
fi
/usr/bin/python3 -m pytest -q --durations=3 --junitxml=/run/reports/pytest.xml "${@:2}" || status=1
exit $status
