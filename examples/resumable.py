"""Shares named jobs among the ranks, and keeps each result, so that a script can resume."""

import json

from mpi4py import MPI


def run_jobs(folder, jobs):
    """Run each job that has no NAME.json in the folder yet. Rank 0 gets all results, by name."""
    world = MPI.COMM_WORLD
    folder.mkdir(parents=True, exist_ok=True)
    if world.rank == 0:
        for stale in folder.glob("*.taken"):
            stale.rmdir()
    world.Barrier()
    for name, job in jobs.items():
        if not (folder / f"{name}.json").exists() and claim(folder, name):
            (folder / f"{name}.part").write_text(json.dumps(job()))
            (folder / f"{name}.part").rename(folder / f"{name}.json")
            (folder / f"{name}.taken").rmdir()
            print(f"{name} is done", flush=True)
    world.Barrier()
    if world.rank == 0:
        return {name: json.loads((folder / f"{name}.json").read_text()) for name in jobs}
    return None


def claim(folder, name):
    """Whether this rank is the first to ask for a job. Making a folder is atomic."""
    try:
        (folder / f"{name}.taken").mkdir()
    except FileExistsError:
        return False
    return True
