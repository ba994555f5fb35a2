"""Defaults yield to the user, and the user's options are checked and accounted for."""

import pytest

from ttheta import InputError
from ttheta.engines.petsc import audit
from ttheta.engines.petsc.library import PETSc
from ttheta.engines.petsc.options import defaults


def test_defaults_yield_and_leave_no_trace(petsc_options):
    petsc_options["KSP_type"] = "cg"
    before = petsc_options.getAll()
    with defaults({"ksp_type": "gmres", "ksp_max_it": 7, "never_read": None}):
        ksp = PETSc.KSP().create()
        ksp.setFromOptions()
    assert (ksp.getType(), ksp.getTolerances()[3]) == ("cg", 7)
    ksp.destroy()
    assert petsc_options.getAll() == before
    assert "never_read" not in audit.unused()


def test_checking_an_option_does_not_count_as_using_it(petsc_options):
    petsc_options.insertString("-ksp_type cg -snes_monitr -log_view")
    audit.check_values()
    assert audit.unused() == ["ksp_type", "snes_monitr"]


@pytest.mark.parametrize(
    "option",
    [
        "-pc_type bogus",
        "-ksp_type bogus",
        "-snes_type bogus",
        "-snes_max_it bogus",
        "-snes_linesearch_type bogus",
        "-pc_type lu -pc_factor_mat_solver_type bogus",
        "-pc_type python -pc_python_type bogus.Thing",
    ],
)
def test_a_bad_value_is_named(petsc_options, option):
    petsc_options.insertString(option)
    with pytest.raises(InputError, match="bogus"):
        audit.check_values()


@pytest.mark.parametrize("prefix", ["", "sub_", "start_"])
def test_a_factorisation_may_not_overwrite_the_jacobian(petsc_options, prefix):
    petsc_options[f"{prefix}pc_factor_in_place"] = "false"
    audit.check_values()
    petsc_options[f"{prefix}pc_factor_in_place"] = None
    with pytest.raises(InputError, match="overwrite the Jacobian"):
        audit.check_values()


def test_a_script_hears_of_its_misspelt_option(run_script):
    script = "import ttheta; ttheta.solve(energy=16, theta=0, lattice=ttheta.Lattice(sites=24))"
    said = run_script(script, "-snes_monitr", "-mine", "-snes_max_it", 30).ok().stderr
    assert said.count("was not used") == 1 and "-snes_monitr" in said
