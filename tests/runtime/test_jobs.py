"""The scheduler on real ranks."""

import csv
import time

import pytest

from ttheta import InputError
from ttheta.engines.petsc.library import MPI
from ttheta.runtime.jobs import map_jobs

# Each MPI ignores the other's settings. They allow TCP on the loopback alone, and no windows.
AS_IF_ACROSS_NODES = {
    "OMPI_MCA_btl": "self,tcp",
    "OMPI_MCA_btl_tcp_if_include": "lo",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_osc": "^sm,ucx,pt2pt",
    "MPIR_CVAR_NOLOCAL": "1",
    "MPIR_CVAR_CH4_NETMOD": "ofi",
    "FI_PROVIDER": "tcp",
    "FI_TCP_IFACE": "lo",
}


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


@pytest.mark.parametrize("slow", [0, 1])
def test_a_free_rank_takes_the_jobs_of_a_busy_one(on_ranks, tmp_path_factory, slow):
    if on_ranks(2, env=AS_IF_ACROSS_NODES):
        return
    world = MPI.COMM_WORLD
    assert MPI.Query_thread() < MPI.THREAD_MULTIPLE
    folder = world.bcast(tmp_path_factory.mktemp("done"))

    def work(job, team):
        (folder / str(job)).touch(exist_ok=False)
        while job == slow and len(list(folder.iterdir())) < 9:  # It outlasts all the others.
            time.sleep(0.01)
            team.advance()
        if job == 1 - slow:
            while not (folder / str(slow)).exists():
                time.sleep(0.01)
        return world.rank

    ranks = map_jobs(work, range(9), world, steps=9)
    assert ranks == [slow if job == slow else 1 - slow for job in range(9)]


def test_a_scan_across_nodes_has_the_digits_of_a_serial_one(run_command, cli, tmp_path):
    scan = ("scan", "--energy", "15,16,17", "--particles", "8,7.5,7", "--sites", 40, "--out")
    cli(*scan, tmp_path / "one").ok()
    run_command(*scan, tmp_path / "two", ranks=2, env=AS_IF_ACROSS_NODES).ok()
    one, two = (
        [(row["T"], row["F"]) for row in csv.DictReader(path.read_text().splitlines())]
        for path in (tmp_path / "one/results.csv", tmp_path / "two/results.csv")
    )
    assert len(set(one)) == 9 and one == two
