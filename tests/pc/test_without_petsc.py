"""The sweep and the free field serve an engine that has neither PETSc nor MPI."""

import pickle
from dataclasses import replace

import numpy as np

from ttheta.engines.petsc.library import PETSc
from ttheta.pc import FreeField


def test_the_solvers_need_only_bands(jacobian, sparse_lu, run_script, tmp_path):
    matrix, rhs = jacobian()
    bands = matrix.getAttr("bands")[0]
    pattern = replace(bands.pattern, slabs=replace(bands.pattern.slabs, comm=None))
    plain = replace(bands, pattern=pattern, separable=None)
    (tmp_path / "system").write_bytes(pickle.dumps((plain, bands.separable(), rhs.array)))
    script = f"""
        import pickle, sys
        from dataclasses import replace
        from types import SimpleNamespace
        sys.modules["petsc4py"] = sys.modules["mpi4py"] = None
        import numpy as np
        from ttheta.pc.free_field.solver import FreeFieldSolver
        from ttheta.pc.sweep.solver import SweepSolver

        bands, free, rhs = pickle.load(open("{tmp_path}/system", "rb"))
        same = lambda value, root=0: value
        comm = SimpleNamespace(size=1, rank=0, bcast=same, Bcast=same, allreduce=same)
        pattern = replace(bands.pattern, slabs=replace(bands.pattern.slabs, comm=comm))
        answers = np.empty((2, len(rhs)), complex)
        for solver, out in zip((SweepSolver(), FreeFieldSolver()), answers):
            solver.factor(replace(bands, pattern=pattern, separable=lambda: free))
            solver.solve(rhs, out)
        np.save("{tmp_path}/answers", answers)
    """
    run_script(script).ok()
    swept, approximate = np.load(tmp_path / "answers.npy")
    expected = sparse_lu(matrix, rhs)
    np.testing.assert_allclose(swept, expected, rtol=0, atol=1e-7 * abs(expected).max())
    pc, free, x = PETSc.PC().create(), FreeField(), rhs.duplicate()
    pc.setOperators(matrix)
    free.setUp(pc)
    free.apply(pc, rhs, x)
    np.testing.assert_allclose(approximate, x.array, rtol=1e-9, atol=1e-12)
