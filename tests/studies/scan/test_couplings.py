"""Scans over parameters. In φ²/2 − gφ⁴/4 the exponent goes as 1/g, and F does not change."""

import csv
import shutil

import numpy as np
import pytest

import ttheta
from ttheta import InputError, Lattice, Model

FORMULA = "phi^2/2 - g*phi^4/4"
SCAN = {"epsilon": 0.85, "nu": [0.7, 0.65], "lattice": Lattice(sites=24)}
WORDS = ("scan", "--potential", FORMULA, "--sites", 24)
GRID = ("--epsilon", 0.85, "--nu", "0.7,0.65", "--set", "g=-1,1:2:2")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("couplings")
    ttheta.scan(Model(FORMULA, {"g": 7}), out=folder, set={"g": np.array([-1, 1, 2])}, **SCAN)
    return folder


def test_each_row_has_its_own_model(folder):
    rows = ttheta.load(folder)
    assert [row["set_g"] for row in rows] == [-1, -1, 1, 1, 2, 2]
    assert all(row["status"].startswith("refused") and row["F"] is None for row in rows[:2])
    for weak, strong in zip(rows[2:4], rows[4:], strict=True):
        assert strong["exponent"] == pytest.approx(weak["exponent"] / 2)
        assert strong["F"] == pytest.approx(weak["F"])
    with (folder / "results.csv").open() as file:
        assert [float(row["set_g"]) for row in csv.DictReader(file)] == [-1, -1, 1, 1, 2, 2]


def test_the_command_resumes_it_but_no_other_values(cli, folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    assert cli(*WORDS, *GRID, "--out", copy, "--json").json()["ok"] == 4
    assert "different scan" in cli(*WORDS, *GRID[:-1], "g=-1,1,3", "--out", copy).refusal()
    assert ttheta.load(copy) == ttheta.load(folder)


def test_a_column_sets_it_on_two_ranks(run_command, folder, tmp_path):
    lines = [f"{g},0.85,{nu}" for g in (-1, 1, 2) for nu in (0.7, 0.65)]
    (points := tmp_path / "points.csv").write_text("\n".join(["Set_g,epsilon,nu", *lines]))
    run_command(*WORDS, "--points", points, "--out", tmp_path, ranks=2).ok()
    assert ttheta.load(tmp_path) == ttheta.load(folder)


def test_a_function_that_depends_otherwise_on_it_is_another_scan(tmp_path):
    how = {"out": tmp_path, "set": {"g": [1, 2]}, "energy": 1, "particles": 2}
    ttheta.scan(Model(lambda phi, g: phi**2 - g * phi**4, {"g": 1}), **how)
    with pytest.raises(InputError, match="not the same model"):
        ttheta.scan(Model(lambda phi, g: phi**2 - g**2 * phi**4, {"g": 1}), **how)


POINT = {"energy": 16, "nu": 0.5}


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ({"set": {"h": [1, 2]}}, "h is set, but is not in the formula"),
        ({"set": {"g": []}}, "no value"),
        ({"set": {"g": [1, np.nan]}}, "finite"),
        ({"set": [1, 2]}, "maps names to values"),
        ({"set": {"g": range(1000), "h": range(1000)}}, "1,000,000 points"),
        ({"set": {"g": [1, 2]}, "points": [POINT | {"set_g": 1}]}, "both the points and set"),
        ({"points": [POINT, POINT | {"set_g": 1}]}, "only some points"),
        ({"points": [POINT | {"set_g": np.nan}]}, "set_g must be a finite number"),
    ],
)
def test_bad_values_are_refused_and_leave_nothing(tmp_path, how, cause):
    with pytest.raises(InputError, match=cause):
        ttheta.scan(Model(FORMULA, {"g": 1}), out=tmp_path / "new", **{"points": [POINT]} | how)
    assert not list(tmp_path.iterdir())


def test_other_commands_take_one_value(cli):
    assert "only scan and thermal" in cli("sphaleron", *WORDS[1:], "--set", "g=1,2").refusal()


def test_a_column_that_names_no_parameter_is_ignored_with_a_warning(cli, tmp_path):
    (points := tmp_path / "points.csv").write_text("Set ID,set_phi,set_g,epsilon,nu\nA,,1,.85,.7")
    run = cli(*WORDS, "--points", points, "--out", tmp_path).ok()
    assert "set_ID is ignored" in run.stderr and "set_g" not in run.stderr
    assert ttheta.load(tmp_path)[0]["request"] == {"epsilon": 0.85, "nu": 0.7, "set_g": 1}


@pytest.mark.parametrize(
    "model", [Model(FORMULA, {"g": 1}), Model(lambda phi, g=1: phi**2 - g * phi**4)]
)
def test_a_table_sets_only_parameters(model, tmp_path):
    columns = [("E", float), ("N", float), ("set_g", float), ("set_id", "U1"), ("set_phi", float)]
    with pytest.warns(UserWarning, match="set_(id|phi) is ignored"):
        (row,) = ttheta.scan(model, out=tmp_path, points=np.array([(1, 2, 3, "A", 4)], columns))
    assert row["request"] == {"energy": 1, "particles": 2, "set_g": 3}
