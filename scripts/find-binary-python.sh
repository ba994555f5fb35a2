#!/usr/bin/env bash
# Prints a Python for which the wheels of the extra `binary` exist: $PYTHON, or else the first found.
suits='import ensurepip, platform, sys
library, version = platform.libc_ver()
assert sys.version_info >= (3, 12) and platform.machine() == "x86_64" and library == "glibc"
assert [int(part) for part in version.split(".")] >= [2, 34]
print(sys.executable)'
candidates=(python3 python python3.{12..14} "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.1[2-4]*/bin/python)
[[ -n ${PYTHON:-} ]] && candidates=("$PYTHON")
for python in "${candidates[@]}"; do
    "$python" -c "$suits" 2>/dev/null && exit
done
exit 1
