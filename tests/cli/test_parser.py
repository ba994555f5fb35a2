"""Which words are ours, and what is refused before any solver starts."""

import shlex

import pytest

from ttheta import Lattice
from ttheta.cli import flags
from ttheta.cli.parser import parse


def test_values_with_a_minus_stay_with_their_flags():
    args, options = parse(
        shlex.split(
            "scan -snes_monitor --theta -1e-3:1:2 --potential -phi^4/4+phi^2/2 -eps_target -15 "
            "--false-vacuum -2 --out -x -ksp_view"
        )
    )
    assert options == [("-snes_monitor", None), ("-eps_target", "-15"), ("-ksp_view", None)]
    assert flags.point(args) == {"theta": [-1e-3, 1]}
    assert (args.potential, args.false_vacuum, args.out.name) == ("-phi^4/4+phi^2/2", [-2], "-x")


@pytest.mark.parametrize(
    ("words", "lattice"),
    [
        ("", None),
        ("--lattice paper", Lattice()),
        ("--lattice paper --sites 40", Lattice(sites=40)),
        ("--lattice paper --box 6", Lattice(box=6, sites=80, real_time=2.5)),
        ("--box 6", Lattice(box=6, sites=160, real_time=5)),
        ("--lift 0", Lattice()),
    ],
)
def test_lattice_flags(words, lattice):
    assert flags.lattice(parse(["solve", *words.split()])[0]) == lattice


def test_a_range_equals_its_list():
    args, _ = parse(["scan", "--out", "x", "--nu", "0.1:0.5:5,0.9"])
    assert flags.point(args) == {"nu": [0.1, 0.2, 0.3, 0.4, 0.5, 0.9]}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "start with a command"),
        ("slove", "invalid choice"),
        ("solve --enrgy 16", "did you mean --energy"),
        ("solve -energy 16", "needs two dashes"),
        ("solve -ksp_type=cg", "-ksp_type cg"),
        ("solve --energy --nu 1", "expected one argument"),
        ("solve --energy nan --nu 1", "not a finite number"),
        ("solve --energy 16", "exactly two"),
        ("solve --energy 16 --nu 0.5 --theta 1", "exactly two"),
        ("solve --energy 16 --epsilon 1", "same quantity"),
        ("solve --energy 16 --energy 17 --nu 0.5", "give it once"),
        ("solve --energy 16 --theta -1", "theta ≥ 0"),
        ("solve --energy 16 --nu 0.5 --sites -4", "positive whole number"),
        ("solve --energy 16 --nu 0.5 --box -3", "positive number"),
        ("solve --energy 16 --nu 0.5 --real-steps 20", "not below dr"),
        ("solve --energy 16 --nu 0.5 --tolerance 0", "tolerance"),
        ("solve --energy 16 --nu 0.5 --set m", "NAME=VALUE"),
        ("solve --energy 16 --nu 0.5 --solver magic", "sweep"),
        ("solve --energy 16 --nu 0.5 -pc_type magic", "PC type magic"),
        ("solve --energy 16 --nu 0.5 -options_file absent", "No such file"),
        ("solve --energy 16 --nu 0.5 --start absent.h5", "No such file"),
        ("scan --out x --energy 1:2:0 --nu 0.5", "is empty"),
        ("scan --out x --energy 1:2:0.1 --nu 0.5", "not a step"),
        ("scan --out x --energy 1:2 --nu 0.5", "first:last:count"),
        ("scan --out x --energy 1,,2 --nu 0.5", "not a finite number"),
        ("scan --out x --energy 1:2:1e12 --nu 0.5", "limit of 100,000"),
        ("scan --out x --energy 1:2:9999 --nu 0:1:9999", "99,980,001 points"),
        ("scan --out x --energy 16 --points absent.csv", "not both"),
        ("scan --out x --energy 16 --nu 0.5 --solver magic", "sweep"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(cli, tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    assert cause in cli(*words.split()).refusal()
    assert not list(tmp_path.iterdir())
