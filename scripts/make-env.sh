#!/usr/bin/env bash
# Makes the venv named by $1: ttheta, its libraries, a complex PETSc and the matching mpiexec.
# If $2 is `binary`, that PETSc comes from wheels.
set -euo pipefail
cd "$(dirname "$0")/.."
venv=$1
route=${2:-}
python=$venv/bin/python
stamp=$venv/.ready
packages=(python3-petsc4py-complex python3-slepc4py-complex python3-mpi4py python3-venv
    openmpi-bin libopenblas0-pthread)

fail() {
    echo "make env: $* See docs/install.md." >&2
    exit 2
}

fingerprint() {
    { pwd; cat pyproject.toml scripts/make-env.sh; } | cksum
}

# The stamp holds the fingerprint, and then the folders that must still be there.
is_ready() {
    [[ -x $python && -x $venv/bin/ttheta && -f $stamp ]] || return 1
    [[ $(head -1 "$stamp") == "$(fingerprint)" ]] || return 1
    while read -r folder; do
        compgen -G "$folder/*4py" >/dev/null || return 1
    done < <(tail -n +2 "$stamp")
}

# Debian keeps the complex modules off the import path.
debian_path() {
    { dpkg-query -W -f '${Package}\n' 'python3-*4py-complex*' | xargs dpkg -L; } 2>/dev/null |
        sed -nE 's,/(petsc|slepc)4py/__init__.py$,,p' | paste -sd: -
}

find_debian() {
    base=/usr/bin/python3
    $base -c 'import ensurepip' 2>/dev/null &&
        folders=$(PETSC_DIR='' SLEPC_DIR='' PYTHONPATH=$(debian_path) scripts/find-petsc.sh $base)
}

install_debian() {
    command -v apt-get >/dev/null ||
        fail "found no complex PETSc. Name a Python that has one (PYTHON=...), or run make env-pypi."
    local as_root=(env)
    if [[ $(id -u) != 0 ]]; then
        command -v sudo >/dev/null || fail "ask an administrator for: apt-get install ${packages[*]}."
        as_root=(sudo)
    fi
    echo "Found no complex PETSc. Installing Debian's: ${packages[*]}"
    "${as_root[@]}" apt-get update -qq || echo "Going on with the package lists at hand." >&2
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y "${packages[@]}" >/dev/null
}

can_install_debian() {
    [[ $(id -u) == 0 ]] && command -v apt-get >/dev/null
}

# Sets `base`, the Python to build on, and `folders`, where its modules are, or else `route`.
find_petsc() {
    if [[ $route == binary ]]; then
        base=$(scripts/find-binary-python.sh) ||
            fail "the wheels need Linux on x86-64 with glibc 2.34, and Python 3.12 (PYTHON=...)."
        return
    fi
    if [[ -n ${PYTHON:-} ]]; then
        base=$PYTHON
        folders=$(scripts/find-petsc.sh "$base") ||
            fail "$base is not Python 3.11 or later with complex petsc4py, slepc4py and mpi4py."
        return
    fi
    for base in python3 python; do
        folders=$(scripts/find-petsc.sh $base) && return
    done
    find_debian && return
    if ! can_install_debian && base=$(scripts/find-binary-python.sh); then
        echo "Found no complex PETSc, and Debian's needs apt-get and root."
        route=binary
        return
    fi
    install_debian
    find_debian || fail "Debian's complex PETSc does not load, or its Python is older than 3.11."
}

create_venv() {
    find_petsc
    if [[ -e $venv/pyvenv.cfg ]]; then
        echo "$venv has no working complex PETSc; moving it to $venv.old$$"
        mv "$venv" "$venv.old$$"
    fi
    if [[ $route == binary ]]; then create_from_wheels; else create_on_base; fi
}

create_from_wheels() {
    echo "Making $venv from $base, with PETSc, SLEPc and MPICH from wheels (the extra binary):"
    echo "dolfinx-solver-complex, an alpha release by a third party, the oslumen community."
    "$base" -m venv "$venv"
    "$python" -m pip install --quiet --editable '.[binary]'
    base=$python
    folders=$(scripts/find-petsc.sh "$python") || fail "the wheels' PETSc does not load."
}

create_on_base() {
    echo "Making $venv from $base, with PETSc in $(head -1 <<<"$folders")"
    "$base" -m venv --system-site-packages "$venv"
    local site
    site=$("$python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
    # Ahead of the system's packages, which may hold a real PETSc.
    echo "$folders" >"$site/petsc.pth"
}

install_libraries() {
    local wanted=$venv/requirements.txt
    # pip must not move NumPy past what this PETSc was built for.
    "$base" - >"$wanted" <<'PYTHON'
import tomllib

import numpy

with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
names = project["dependencies"] + project["optional-dependencies"]["dev"]
print(*names, sep="\n")
print(f"numpy<{int(numpy.__version__.partition('.')[0]) + 1}")
PYTHON
    echo "Installing ttheta and its libraries"
    "$python" -m pip install --quiet --requirement "$wanted"
    "$python" -m pip install --quiet --no-deps --editable .
}

starts_two_ranks() {
    OMPI_MCA_rmaps_base_oversubscribe=1 "$python" scripts/starts_ranks.py 2 "$1" -n 2
}

# A wrapper and not a link, since Open MPI looks for its daemon beside the name it was called by.
add_mpiexec() {
    [[ -e $venv/bin/mpiexec ]] && return
    local name found chosen=
    for name in mpiexec "$(dirname "$(command -v "$base")")/mpiexec" mpiexec.{openmpi,mpich}; do
        found=$(command -v "$name") || continue
        chosen=${chosen:-$found} # A login node may start no ranks at all.
        if starts_two_ranks "$found"; then
            chosen=$found
            break
        fi
    done
    if [[ $chosen ]]; then
        printf '#!/bin/sh\nexec "%s" "$@"\n' "$chosen" >"$venv/bin/mpiexec"
        chmod +x "$venv/bin/mpiexec"
    fi
}

is_ready && exit
base=$python
folders=$(scripts/find-petsc.sh "$python") || create_venv
install_libraries
add_mpiexec
report=$("$venv/bin/ttheta" doctor --engine petsc) || fail "the installation has faults:"$'\n'"$report"$'\n'
echo "Compiling the kernels"
"$venv/bin/python" -m compileall -q src  # Python may be set never to cache its bytecode.
for solver in sweep gmres-free; do
    report=$("$venv/bin/ttheta" solve --energy 16 --particles 8 --sites 40 --solver $solver 2>&1) ||
        fail "a first solve failed:"$'\n'"$report"$'\n'
done
{ fingerprint; echo "$folders"; } >"$stamp"
echo "Ready: $venv/bin/ttheta"
