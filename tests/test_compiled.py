"""The cache of compiled kernels, in a small copy of the package."""

import os
import shutil
import sys

import pytest

from ttheta import compiled

_KERNEL = """
from ttheta.compiled import kernel
from ttheta.middle import scaled

@kernel
def answer():
    return scaled(1)
"""
_MIDDLE = """
from ttheta import constants
from ttheta.compiled import inlined

@inlined
def scaled(x):
    return constants.FACTOR * x
"""
_CALL = (
    "from ttheta.top import answer as f; print(f(), len(f.stats.cache_hits), f.stats.cache_path)"
)


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "ttheta"
    folder.mkdir()
    shutil.copy(compiled.__file__, folder)
    files = {"__init__": "", "top": _KERNEL, "middle": _MIDDLE, "constants": "FACTOR = 2"}
    for name, text in files.items():
        (folder / f"{name}.py").write_text(text)
    return folder


@pytest.fixture
def call(run_program, package):
    """Gives the kernel's value, whether it came from the cache, and the cache's folder."""

    def run(**env):
        env |= {"PYTHONPATH": str(package.parent), "NUMBA_CACHE_DIR": ""}
        value, hits, path = run_program(sys.executable, "-Bc", _CALL, env=env).ok().stdout.split()
        return int(value), hits == "1", path

    return run


def test_a_kernel_follows_the_files_that_it_imports_and_no_others(package, call):
    assert call()[:2] == (2, False)
    (package / "unrelated.py").write_text("FACTOR = 4")
    assert call()[:2] == (2, True)
    (package / "constants.py").write_text("FACTOR = 3")
    assert call()[:2] == (3, False)


def test_without_a_writable_home_it_uses_a_private_folder_or_none(package, call, tmp_path):
    # Not even root can make a folder inside a file.
    (package / "__pycache__").touch()
    env = {"XDG_CACHE_HOME": str(package / "__pycache__"), "TMPDIR": str(tmp_path)}
    private = tmp_path / f"ttheta-{os.getuid()}"
    assert call(**env)[2].startswith(str(private))
    private.chmod(0o777)
    assert call(**env) == (2, False, "None")
