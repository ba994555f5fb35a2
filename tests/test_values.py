"""Results are plain values, and NumPy's and pandas' values stand for plain ones."""

import copy
import pickle
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest

import ttheta
from ttheta.studies.scan.points import checked

SMALL = ttheta.Lattice(sites=24)
COPIES = [copy.copy, copy.deepcopy, replace, lambda value: pickle.loads(pickle.dumps(value))]
POINTS = [{"energy": 16.0, "particles": 8.0}, {"energy": 15.0, "theta": 0.5}]
TABLE = pd.DataFrame(POINTS, index=["a", "b"])


@pytest.fixture(scope="module")
def point():
    return ttheta.solve(energy=16, particles=8, lattice=SMALL)


@pytest.mark.parametrize("duplicate", COPIES)
def test_a_copy_has_all_but_the_snes(point, duplicate):
    twin = duplicate(point)
    np.testing.assert_equal(asdict(twin), asdict(point))
    assert twin.provenance["model"] == ttheta.Model().description
    assert twin.snes is None
    assert point.snes.getConvergedReason() > 0
    for value in (SMALL, ttheta.barrier(lattice=SMALL)):
        assert duplicate(value) == value


def test_points_cross_ranks_and_fill_a_table(on_ranks):
    if on_ranks(2):
        return
    from mpi4py import MPI

    world = MPI.COMM_WORLD
    mine = ttheta.solve(energy=16, particles=8 - world.rank / 2, lattice=SMALL, comm=MPI.COMM_SELF)
    table = pd.DataFrame(world.allgather(mine))
    assert list(table.N) == pytest.approx([8, 7.5])
    assert table.F[world.rank] == mine.F


def test_numpy_values_solve_and_save_as_plain_ones(point, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    same = ttheta.solve(
        energy=np.array(16.0),
        particles=np.longdouble(8),
        theta=np.nan,
        lattice=ttheta.Lattice(sites=np.uint8(24), box=np.array(3, np.float16)),
        tolerance=np.float32(1e-3),
        branch=np.str_("physical"),
    )
    ttheta.save(same, "~/x/p.h5")
    assert [path.name for path in tmp_path.iterdir()] == ["x"]
    assert ttheta.load("~/x/p.h5").F == point.F


def test_a_scan_takes_a_table_and_gives_one(point, tmp_path):
    rows = ttheta.scan(out=tmp_path, points=TABLE[:1], lattice=SMALL, ranks_per_solve=np.int64(1))
    assert list(pd.DataFrame(rows).F) == [point.F]
    # The same scan, so the folder takes it.
    axes = {"energy": pd.Series([16], index=["a"]), "particles": np.array(8)}
    assert ttheta.scan(out=tmp_path, **axes, lattice=SMALL) == rows


@pytest.mark.parametrize(
    "points",
    [
        TABLE,
        TABLE.astype("float32").assign(remark="text"),
        TABLE.convert_dtypes().rename(columns={"energy": "E"}),
        TABLE.to_records(),
        TABLE.to_dict("records"),
        list(TABLE.to_records(index=False)),
        [row for _, row in TABLE.convert_dtypes().iterrows()],
        np.genfromtxt(
            ["energy,particles,theta", "16,8,", "15,,0.5"], delimiter=",", names=True, usemask=True
        ),
    ],
)
def test_every_kind_of_table_gives_the_plain_points(points):
    assert repr(checked(points)) == repr(POINTS)


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (TABLE.assign(E=1), "one coordinate"),
        (TABLE[["energy"]], "two of the columns"),
        (TABLE[["energy", "theta"]], "theta must be a finite number"),
        (np.zeros(100_001, [("energy", float), ("nu", float)]), "limit of 100,000"),
        (np.ones((2, 2)), "a point is a mapping"),
        (3, "a list of mappings"),
    ],
)
def test_a_doubtful_table_is_refused(points, message):
    with pytest.raises(ttheta.InputError, match=message):
        checked(points)


def test_the_command_knows_the_home_folder(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").write_text("energy,particles\n16,8\n")
    cli("scan", "--points=~/in.csv", "--out=~/scan", "--sites", 24).ok()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.csv", "scan"]
