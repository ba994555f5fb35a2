"""`starts_ranks.py N LAUNCHER...` succeeds if the launcher starts N ranks of mpi4py's MPI."""

import subprocess
import sys

ranks, *launcher = sys.argv[1:]
probe = f"import sys; from mpi4py import MPI; sys.exit(MPI.COMM_WORLD.allreduce(1) != {ranks})"
quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
try:
    process = subprocess.Popen([*launcher, sys.executable, "-c", probe], **quiet)
    sys.exit(process.wait(timeout=40))
except subprocess.TimeoutExpired:
    process.terminate()  # The launcher passes this on to its ranks.
    sys.exit(1)
except OSError:
    sys.exit(1)
