"""Every public name explains each of its arguments, with an example that runs."""

import doctest
import inspect
import re

import pytest

import ttheta


@pytest.mark.parametrize("name", ttheta.__all__)
def test_the_examples_print_what_is_shown(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(getattr(ttheta, name), name):
        runner.run(example)
    assert runner.tries and not runner.failures


@pytest.mark.parametrize("name", [name for name in ttheta.__all__ if not name.endswith("Error")])
def test_every_argument_is_explained(name):
    public = getattr(ttheta, name)
    entries = re.findall(r"^([\w, ]+) : .*\n    \S", inspect.getdoc(public), re.M)
    assert set(inspect.signature(public).parameters) <= set(", ".join(entries).split(", "))
