"""The memory limit."""

import pytest

from ttheta import InputError
from ttheta.runtime import memory
from ttheta.runtime.petsc import MPI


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
