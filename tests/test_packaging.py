"""The wheel works away from the checkout."""

import sys
import zipfile


def test_the_wheel_solves_with_its_own_presets(run_program, request, tmp_path):
    root = request.config.rootpath
    run_program(
        sys.executable, "-m", "hatchling", "build", "-twheel", "-d", tmp_path, cwd=root
    ).ok()
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    packed = {path.name for path in (site / "ttheta/options").iterdir()}
    assert packed == {path.name for path in (root / "options").iterdir()}
    # PETSc's own LU spares this copy the compilation of the kernels.
    script = (
        "import ttheta; print(ttheta.__file__);"
        "ttheta.solve(energy=16, theta=0, lattice=ttheta.Lattice(sites=24), solver='petsc-lu')"
    )
    assert str(site) in run_program(sys.executable, "-c", script, cwd=site).ok().stdout
