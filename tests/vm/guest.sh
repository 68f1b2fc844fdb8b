#!/bin/bash
# guest.sh PYTEST_ARGUMENT...: the tests, as the root of the virtual machine.
export PYTEST_DISABLE_PLUGIN_AUTOLOAD=1

echo "Linux $(uname -r)"
status=0
"$TUSK_BUILD/test-kernel" --gtest_brief=1 --gtest_output=xml:/run/reports/ || status=1
/usr/bin/python3 -m pytest -q --durations=3 --junitxml=/run/reports/pytest.xml "$@" || status=1
exit $status
