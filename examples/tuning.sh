#!/usr/bin/env bash
# A tour of the solver options: examples/tuning.sh [SITES], with ttheta on PATH.
set -euo pipefail
sites=${1:-80}
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT

echo "== 1. Save a point, so that each trial is one short step from it"
ttheta solve --energy 16 --particles 6 --sites "$sites" --out "$work/start.h5" | sed -n 1p
trial=(ttheta solve --energy 16.1 --particles 6 --sites "$sites" --start "$work/start.h5")

echo "== 2. What runs by default, and where its time goes"
"${trial[@]}" -ksp_view ":$work/view" -log_view ":$work/log" >/dev/null
grep -m1 -A4 'Python:' "$work/view"
grep -E '^(Event  |TTheta|Sweep|MatMult |KSPSolve|PCSetUp )' "$work/log" | cut -c1-48

echo "== 3. A preset, with one option changed: looser linear solves, more Newton steps"
"${trial[@]}" --solver gmres-free -ksp_rtol 1e-3 -snes_monitor -ksp_converged_reason | grep -E 'SNES|Linear|^F'

echo "== 4. Side by side. Options reach every solver: here the sweep restarts less often"
ttheta compare --solvers sweep,gmres-free,mumps --sites "$sites" -pc_sweep_growth 14
