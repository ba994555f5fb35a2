"""The wheel works away from the checkout."""

import re
import sys
import tomllib
import zipfile

import pytest


def test_the_wheel_is_whole_and_finds_its_presets(run_program, request, tmp_path):
    root = request.config.rootpath
    run_program(
        sys.executable, "-m", "hatchling", "build", "-twheel", "-d", tmp_path, cwd=root
    ).ok()
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    packed = {path.name for path in (site / "ttheta/options").iterdir()}
    assert packed == {path.name for path in (root / "options").iterdir()}
    modules = [{p.relative_to(top) for p in top.rglob("*.py")} for top in (site, root / "src")]
    assert modules[0] == modules[1]
    script = "from ttheta.engines import defaults as p; print(p.__file__, p.preset_names())"
    printed = run_program(sys.executable, "-c", script, cwd=site).ok().stdout
    assert str(site) in printed and "sweep" in printed


def test_each_library_has_a_lower_bound_and_conda_has_the_same(request):
    root = request.config.rootpath
    needed = tomllib.loads((root / "pyproject.toml").read_text())["project"]["dependencies"]
    conda = re.sub(r"-base| ", "", (root / "environment.yml").read_text()).split()
    for requirement in needed:
        assert ">=" in requirement
        assert f"-{requirement}" in conda or "win32" in requirement


@pytest.mark.parametrize(("word", "library"), [("--version", "numpy"), ("sphaleron", "numba")])
def test_a_quick_command_loads_no_slow_library(run_script, word, library):
    script = f"import sys, ttheta.cli\ntry: ttheta.cli.main([{word!r}])\n"
    run = run_script(script + f"finally: print({library!r} in sys.modules)").ok()
    assert run.stdout.endswith("False\n")
