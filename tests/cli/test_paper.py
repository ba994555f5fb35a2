"""A smaller plan on two ranks and the paper's own lattices, judged by the files that it leaves."""

import csv
import json
import re

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from ttheta.paper.perturbation import chain_at

SCRIPT = """
import sys
from argparse import Namespace
from pathlib import Path

from ttheta.cli import paper
from ttheta.paper.plan import Plan

plan = Plan(
    suppressions=(0, 0.1, 0.3),
    coarse_suppressions=(0.3,),
    bracket=0.3,
    nus=(0.68, 0.45, 0.25),
    epsilons=(1.05, 1.2, 1.5, 2.0, 3.0, 3.5),
    coarse_epsilons=(0.85, 1.05),
    curves=(1.0,),
    instantons=(0.6,),
    fine_instantons=(0.6, 0.2, 0.145),
    quantum_energies=(0.5,),
)
paper.run(Namespace(out=Path(sys.argv[1]), engine="petsc"), plan)
"""
# (ε, ν) on the paper's lattice and branch, with ν good to 0.01, from an independent NumPy solver.
LINES = {
    0: [(1.17, 0.671), (1.47, 0.545), (1.92, 0.463), (2.52, 0.411), (2.97, 0.391), (3.5, 0.377)],
    0.1: [(1.23, 0.522), (1.98, 0.390), (3.03, 0.339)],
    0.3: [(1.05, 0.382), (1.95, 0.275)],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory, run_script):
    out = tmp_path_factory.mktemp("paper") / "new"
    run_script(SCRIPT, out, ranks=2, timeout=400).ok()
    return out


def table(folder, name, **wanted):
    with (folder / f"{name}.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return [row for row in rows if all(row[key] == value for key, value in wanted.items())]


def column(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])


@pytest.mark.parametrize("F", LINES)
def test_the_lines_meet_the_independent_solver(folder, F):
    rows = [row for row in table(folder, "map", line="constant F") if float(row["F"]) == F]
    flat = [row for row in rows if float(row["theta"]) > 1]
    line = CubicSpline(np.log(column(flat, "epsilon")), column(flat, "nu"), extrapolate=False)
    epsilon, nu = np.transpose(LINES[F])
    assert line(np.log(epsilon) * (1 - 1e-12)) == pytest.approx(nu, abs=0.01)


def test_fine_instantons_meet_perturbation_theory(folder):
    # An independent NumPy solver finds F within 0.005 at equal E, from E = 2.7 to 3.8.
    rows = table(folder, "perturbation-theory", source="n_x = 240")
    low = [row for row in rows if 2.7 <= 18.9 * float(row["epsilon"]) <= 3.8]
    assert len(low) == 2
    theory = [chain_at(epsilon).F for epsilon in column(low, "epsilon")]
    assert column(low, "F") == pytest.approx(theory, abs=0.005)


def test_the_right_singularity_is_missing_exactly_on_the_returning_branch(folder):
    rows = table(folder, "singularities")
    returning = [row["branch"] == "returning" for row in rows]
    left, right = column(rows, "left_singularity"), column(rows, "right_singularity")
    assert any(returning) and np.isnan(right).tolist() == returning
    assert (left < 0).all()
    # A periodic instanton is symmetric in real time about C.
    periodic = column(rows, "theta") == 0
    assert periodic.any() and right[periodic] == pytest.approx(-left[periodic])


def test_the_claims(folder):
    claims = json.loads((folder / "claims.json").read_text())
    computed = {name: claim["computed"] for name, claim in claims.items()}
    # From an independent NumPy solver; ε* from its two points nearest to ε = 2 and 3.
    assert computed["E_sph"] == pytest.approx(18.8972513, rel=1e-5)
    assert computed["omega2_negative"] == pytest.approx(-15.292483, rel=1e-5)
    slope = (0.391 - 0.463) / (2.97 - 1.92)
    assert computed["epsilon_star"] == pytest.approx(2.97 - 0.391 / slope, rel=0.1)
    # The verdicts that follow from independent values: those above, the exact solution in quantum
    # mechanics, ∂F/∂N < 0, and N_sph = 10.8 against the paper's 10.5.
    verdicts = {name: claim["agrees"] for name, claim in claims.items()}
    exact = [f"quantum_{name}" for name in ("solution", "period", "exponent", "branch_points")]
    for name in ("E_sph", "omega2_negative", *exact, "F_monotonic", "perturbation_F", "F_HG_1"):
        assert verdicts[name] is True, name
    assert verdicts["N_sph"] is False and verdicts["F_on_physical_branch"] is False
    assert None not in verdicts.values()
    assert computed["F_on_physical_branch"] > 0.01


def test_the_report_holds_every_figure_and_needs_no_other_file(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    figures = list(folder.glob("*.png"))
    links = re.findall(r'(?:src|href)="(.{22})', page)
    assert figures and links == ["data:image/png;base64,"] * len(figures)
    for png in figures:
        assert png.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
        assert table(folder, png.stem)
    assert "Where we differ" in page and "did not converge" not in page
    assert "2 &lt; ε &lt; 3" in page


def test_a_folder_that_cannot_be_written_is_refused_before_the_work(cli, tmp_path):
    (tmp_path / "file").touch()
    assert "cannot write" in cli("paper", "--out", tmp_path / "file" / "paper").refusal()
