"""The scheduler on real ranks."""

import pytest

from ttheta import InputError
from ttheta.runtime.jobs import map_jobs
from ttheta.runtime.petsc import MPI


def test_serial_jobs_run_in_order_with_a_bar(capsys):
    assert map_jobs(lambda job, team: -job, range(5), MPI.COMM_SELF, label="x") == [
        0,
        -1,
        -2,
        -3,
        -4,
    ]
    assert "5/5" in capsys.readouterr().err


def test_jobs_are_shared_among_teams(on_ranks):
    if on_ranks(3):
        return
    world = MPI.COMM_WORLD

    # These jobs wait for each other, so they end only if every rank takes one, rank 0 included.
    assert sorted(map_jobs(lambda *_: world.Barrier() or world.rank, "abc", world)) == [0, 1, 2]

    ran = []

    def work(job, team):
        if team.comm.rank == 0:
            ran.append(job)
        return job, team.comm.allreduce(1)

    results = map_jobs(work, range(50), world, ranks_per_job=2)
    assert [job for job, _ in results] == list(range(50)) == sorted(world.allreduce(ran))
    assert {size for _, size in results} <= {1, 2}

    def fail(job, team):
        if job == 4:
            raise InputError("the fifth job")

    with pytest.raises(InputError, match="fifth"):
        map_jobs(fail, range(9), world)
