"""The memory limit."""

import os

import pytest

from ttheta import InputError
from ttheta.engines.petsc.library import MPI
from ttheta.runtime import memory


def test_ranks_share_the_machine(monkeypatch):
    monkeypatch.delenv(memory.VARIABLE, raising=False)
    alone = memory.limit_bytes(MPI.COMM_SELF)
    monkeypatch.setenv("OMPI_COMM_WORLD_LOCAL_SIZE", "4")
    assert memory.limit_bytes(MPI.COMM_SELF) == pytest.approx(alone / 4)


def test_the_environment_sets_the_limit(monkeypatch):
    monkeypatch.setenv(memory.VARIABLE, "1.5")
    assert memory.limit_bytes(MPI.COMM_SELF) == 1_500_000_000
    monkeypatch.setenv(memory.VARIABLE, "lots")
    with pytest.raises(InputError, match=memory.VARIABLE):
        memory.limit_bytes(MPI.COMM_SELF)


@pytest.mark.parametrize(
    ("line", "mount", "name", "none"),
    [
        ("0::", "", "memory.max", "max"),
        ("4:cpu,memory:", "memory", "memory.limit_in_bytes", 2**63 - 4096),
    ],
)
def test_a_limit_on_an_enclosing_control_group_is_seen(tmp_path, line, mount, name, none):
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(f"7:pids:/other\n{line}/slurm/job_7/step_0\n")
    for group, limit in {"job_7": 4000, "job_7/step_0": none, "job_8": 5}.items():
        folder = tmp_path / "sys/fs/cgroup" / mount / "slurm" / group
        folder.mkdir(parents=True)
        (folder / name).write_text(f"{limit}\n")
    assert min(memory.cgroup_limits(tmp_path)) == 4000


@pytest.mark.parametrize(
    ("tasks", "node", "here"),
    [("1,16", 0, 1), ("1,16", 1, 16), ("4(x2),3", 1, 4), ("4(x2),3", 2, 3)],
)
def test_a_slurm_job_shares_its_memory_among_this_nodes_tasks(monkeypatch, tasks, node, here):
    job = {"STEP_TASKS_PER_NODE": tasks, "NODEID": node, "PROCID": 1, "MEM_PER_NODE": 100}
    monkeypatch.setattr(os, "environ", {f"SLURM_{name}": str(x) for name, x in job.items()})
    assert memory.limit_bytes(MPI.COMM_SELF) == pytest.approx(0.8 * 100 * 2**20 / here)
