"""The public Python interface."""

import gc
import weakref

import pytest

import ttheta

SMALL = ttheta.Lattice(sites=24)


def test_the_public_names_exist_and_the_import_is_light(run_script):
    script = """
        import sys, ttheta
        assert not {"numpy", "petsc4py", "mpi4py"} & set(sys.modules)
        from ttheta import *
        assert not {"petsc4py", "mpi4py"} & set(sys.modules)
    """
    run_script(script).ok()


def test_the_snes_can_be_configured_and_outlives_the_solve():
    norms = []

    def configure(snes):
        snes.setMonitor(lambda snes, step, norm: norms.append(norm))

    point = ttheta.solve(energy=16, particles=8, lattice=SMALL, configure=configure)
    assert point.snes.getConvergedReason() > 0
    assert point.snes.getFunctionNorm() in norms


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_loop_of_solves_frees_the_points_that_it_drops(on_ranks, ranks):
    if ranks > 1 and on_ranks(ranks):
        return

    def stored_entries():
        matrix = ttheta.solve(energy=16, particles=8, lattice=SMALL).snes.getJacobian()[0]
        arrays = matrix.getAttr("__csr__")  # petsc4py keeps them as long as the matrix exists.
        matrix.destroy()
        return weakref.ref((arrays[0] if ranks > 1 else arrays)[2])

    entries = [stored_entries() for _ in range(3)]
    assert entries[0]() is None


@pytest.mark.parametrize(
    "wrong", [{"lattice": "fine"}, {"model": "phi^2"}, {"start": 3}, {"energy": "16"}]
)
def test_arguments_of_the_wrong_kind_are_input_errors(wrong):
    with pytest.raises(ttheta.InputError):
        ttheta.solve(**{"energy": 16, "particles": 8} | wrong)


def test_a_scan_keeps_no_fields_and_no_solvers(tmp_path):
    from ttheta.engines.petsc.library import PETSc
    from ttheta.solutions.solution import Solution

    def alive():
        gc.collect()
        return sum(issubclass(type(item), Solution | PETSc.Object) for item in gc.get_objects())

    ttheta.scan(out=tmp_path / "warm", energy=16, particles=8, lattice=SMALL)
    before = alive()
    rows = ttheta.scan(out=tmp_path / "a", energy=[15, 16], particles=[7.5, 7.4], lattice=SMALL)
    assert [row["status"] for row in rows] == ["ok"] * 4
    assert alive() <= before
