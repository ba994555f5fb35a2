"""The fenced blocks of the manual run, its links lead somewhere, and the examples work."""

import os
import re
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return "\n".join(re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S))


@pytest.mark.parametrize(
    ("page", "language"),
    [
        pytest.param(page, language, id=f"{page.stem}-{language}")
        for page in PAGES
        for language in ("sh", "python")
        if blocks(page, language)
    ],
)
def test_blocks_run(page, language, run_program, tmp_path):
    """The blocks of one page share a folder, and run in order."""
    program = ("bash", "-ec") if language == "sh" else (sys.executable, "-c")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    run = run_program(*program, blocks(page, language), env={"PATH": path}, cwd=tmp_path)
    assert run.ok().stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_potentials_example(run_script):
    lines = run_script(ROOT / "examples/potentials.py").ok().stdout.splitlines()
    assert "exp(-6.97" in lines[0]
    exponents = [float(line.split()[4]) for line in lines[2:]]
    assert len(exponents) == 3 and exponents == sorted(exponents, reverse=True)


def test_two_fields_example(run_script, tmp_path):
    """The references are from an independent NumPy solver."""
    text = run_script(ROOT / "examples/two_fields.py", tmp_path).ok().stdout
    found = [
        float(re.search(rf"^{name} = (\S+)", text, re.M)[1]) for name in ("exponent", "T", "theta")
    ]
    assert "E_sph = 17.607" in text
    assert found == pytest.approx([9.839, 1.202, 0.733], rel=5e-3)
    assert (tmp_path / "two-fields.png").stat().st_size > 10_000


def test_results_example_draws_a_sample_of_the_map(run_script, tmp_path):
    run_script(ROOT / "examples/results.py", tmp_path, "--quick", ranks=2).ok()
    assert (tmp_path / "quick/continuum-map.png").stat().st_size > 10_000
