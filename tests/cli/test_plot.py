import pytest
from matplotlib.image import imread

import ttheta
from ttheta.io.scan_table import row_of

LATTICE = ttheta.Lattice(sites=40)


def pictures(run):
    """The files that a run made, once each PNG is known to show something."""
    paths = run.json()["figures"]
    for path in paths:
        if path.endswith(".png"):
            assert 0.5 < imread(path).mean() < 0.999
    return [path.rpartition("/")[2] for path in paths]


def test_a_solution_is_drawn_beside_its_file(cli, tmp_path):
    ttheta.save(ttheta.solve(energy=15, particles=6, lattice=LATTICE), tmp_path / "a.b.h5")
    names = pictures(cli("plot", tmp_path / "a.b.h5", "--json"))
    assert names == ["a.b-field.png", "a.b-field.pdf", "a.b-spectrum.png", "a.b-spectrum.pdf"]
    assert all((tmp_path / name).exists() for name in names)


@pytest.mark.parametrize(
    "points",
    [
        # A grid with refused and classical points, lines of constant F, and a single point.
        {"epsilon": [0.8, 0.9, 1.01], "nu": [0.55, 0.6, 0.65, 1.02]},
        {"energy": [15, 16], "suppression": [0.25, 0.3]},
        {"energy": 15, "theta": 0},
        # Couplings, of which one gives no model, and more curves than a legend holds.
        {
            "model": ttheta.Model("phi^2/2 - g*phi^4/4", {"g": 1}),
            "set": {"g": [-1, 1, 2]},
            "epsilon": [n / 100 for n in range(82, 90)],
            "theta": 0,
        },
        # No point has an N.
        {
            "model": ttheta.Model("phi^2/2 - phi^3/3", space_dimensions=1),
            "lattice": ttheta.Lattice(box=12, sites=40),
            "epsilon": [0.8, 0.9, 1.1],
            "theta": 0,
        },
    ],
)
def test_scans_of_any_shape_are_drawn(cli, tmp_path, points):
    # Matplotlib would fail on this title if it took it for mathematics.
    folder = tmp_path / r"$\scan^$"
    ttheta.scan(out=folder, **{"lattice": LATTICE} | points)
    run = cli("plot", folder, "--out", tmp_path / "new", "--json")
    assert pictures(run) == ["map.png", "map.pdf"]


def test_the_floor_is_saved_and_its_threshold_is_drawn(cli, tmp_path):
    model = ttheta.Model("phi^2/2 - phi^4/4 + 0.002*phi^6")
    request = {"epsilon": 1.6, "particles": 8}
    ttheta.save(ttheta.solve(model, **request, lattice=LATTICE), tmp_path / "a.h5")
    point = ttheta.load(tmp_path / "a.h5")
    assert (point.branch, point.T) == ("floor", 0) and "threshold" in str(point)
    assert len(pictures(cli("plot", tmp_path / "a.h5", "--json"))) == 4

    plane = ttheta.plot([row_of(request, point) | {"request": request}]).axes[0]
    lines = {line.get_label(): line.get_xydata() for line in plane.lines}
    epsilon = point.checks["threshold"] * point.epsilon / point.E
    assert lines["threshold, $T = 0$"][0] == pytest.approx([epsilon, 8])


def test_what_cannot_be_drawn_is_refused(cli, tmp_path):
    ttheta.save(ttheta.solve(epsilon=2, nu=1.5, lattice=LATTICE), tmp_path / "classical.h5")
    ttheta.scan(out=tmp_path / "failed", energy=5, particles=6, lattice=LATTICE)
    (tmp_path / "notes.txt").write_text("text")
    for name, cause in (
        ("classical.h5", "no field"),
        ("failed", "no solved point"),
        ("notes.txt", "not an HDF5 file"),
        ("absent.h5", "cannot read"),
        (".", "holds no scan"),
    ):
        assert cause in cli("plot", tmp_path / name).refusal()
