import json

import pytest

from ttheta.engines.defaults import preset_names
from ttheta.engines.petsc.library import PETSc
from ttheta.engines.petsc.stopwatch import Stopwatch

SMALL = ("compare", "--json", "--sites", 24)
OURS = ["sweep", "elimination", "gmres-free"]


def agree(rows):
    values = [row["F"] for row in rows if row["converged"]]
    return max(values) - min(values) < 1e-8


def test_all_solvers_agree_on_one_two_and_three_ranks(cli, run_command, tmp_path):
    rows = cli(*SMALL, "--solvers", "all", "--out", tmp_path).json()
    assert [row["solver"] for row in rows] == preset_names()
    assert json.loads((tmp_path / "compare.json").read_text()) == rows
    assert (tmp_path / "scaling.png").read_bytes().startswith(b"\x89PNG")
    for ranks, others in ((2, ["mumps", "superlu-dist", "petsc-lu"]), (3, [])):
        rows += run_command(*SMALL, "--solvers", ",".join(OURS + others), ranks=ranks).json()
    assert agree(rows)
    for row in rows:
        assert row["converged"] or row["status"].startswith("unavailable"), row
    for solver in OURS:
        own = [row for row in rows if row["solver"] == solver]
        assert [row["ranks"] for row in own if row["converged"]] == [1, 2, 3]
        counts = [row["linear_iterations"] for row in own]
        assert counts == pytest.approx([1] * 3 if solver != "gmres-free" else counts[:1] * 3, 0.05)
        assert all(row["residual"] < 1e-9 and row["linear_residual"] < 1e-5 for row in own)


def test_minres_agrees_with_the_others_at_theta_zero(cli):
    solvers = ",".join([*OURS, "minres"])
    rows = cli(*SMALL, "--solvers", solvers, "--theta", 0, "--energy", 15).json()
    assert all(row["converged"] for row in rows) and agree(rows)


def test_failures_are_rows(cli):
    late = cli(*SMALL, "--solvers", "sweep,gmres-free", "--budget", 1e-9).json()
    assert all("time budget" in row["status"] and row["F"] is None for row in late)
    stopped = cli(*SMALL, "--solvers", "gmres-free,sweep", "-ksp_max_it", 3).json()
    assert "DIVERGED" in stopped[0]["status"] and stopped[1]["converged"]


def test_the_stopwatch_charges_a_direct_solver_with_its_solve_alone():
    """Here the matrix is the identity, and the solver the PC none."""
    products = []

    class Identity:
        def mult(self, matrix, x, y):
            products.append(watch.steps[-1].update)
            x.copy(y)

    matrix = PETSc.Mat().createPython(3, Identity(), comm=PETSc.COMM_SELF).setUp()
    snes, (x, f) = PETSc.SNES().create(PETSc.COMM_SELF), matrix.createVecs()
    snes.setType("ksponly")
    snes.setFunction(lambda snes, x, f: x.copy(f), f)
    snes.setJacobian(lambda *_: None, matrix)
    snes.getKSP().setType("preonly")
    snes.getKSP().getPC().setType("none")
    watch = Stopwatch(snes, 60)
    x.set(1)
    snes.solve(None, x)
    snes.computeFunction(x, f)
    (step,) = watch.steps
    # The one product is that of the true residual, after the clock has stopped.
    assert products == [step.update] and step.solve < step.update < step.end
    assert watch.linear_residual == 0
    snes.destroy()


def test_an_unknown_solver_is_refused(cli):
    assert "choose from" in cli("compare", "--solvers", "sweep,swept").refusal()
