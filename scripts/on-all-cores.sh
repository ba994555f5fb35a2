#!/usr/bin/env bash
# Runs ttheta from the venv named by $1 on $RANKS ranks (by default the cores, up to 8),
# or serially where mpiexec does not work.
set -euo pipefail
bin=$1/bin
shift
cores='import os
print(min(8, len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()))'
ranks=${RANKS:-$("$bin/python" -c "$cores" 2>/dev/null || echo 2)}
launch=("$bin/mpiexec" -n "$ranks")
if [[ $("$bin/mpiexec" --version 2>/dev/null) == *open-mpi* ]]; then
    # Open MPI counts no hardware threads, and containers forbid its default way to copy.
    launch+=(--oversubscribe --bind-to none --mca btl_vader_single_copy_mechanism none)
fi
if ((ranks > 1)); then
    if "$bin/python" "$(dirname "$0")/starts_ranks.py" "$ranks" "${launch[@]}"; then
        exec "${launch[@]}" "$bin/ttheta" "$@"
    fi
    echo "mpiexec cannot start $ranks ranks here, so this runs on one." >&2
fi
exec "$bin/ttheta" "$@"
