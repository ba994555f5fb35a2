"""Groups of flags that commands share: `add_x(parser)` declares them and `x(args)` reads them."""

import argparse
import math
import re
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ttheta.errors import InputError
from ttheta.io.files import user_path
from ttheta.lattice.spec import Lattice
from ttheta.request import BRANCHES, COORDINATES, Settings, check_size
from ttheta.runtime.progress import stage

if TYPE_CHECKING:
    from ttheta.model import Model
    from ttheta.studies.couplings import Coupling, Family

_POINT = {
    "energy": "E, in the units of the potential",
    "epsilon": "E over the sphaleron's energy",
    "particles": "N, the number of incoming particles",
    "nu": "N over the sphaleron's particle number",
    "period": "T, the Euclidean period",
    "theta": "θ; 0 on the periodic instantons",
    "suppression": "F, the exponent over its value at zero energy",
}


def number(text: str) -> float:
    """A finite number, as an argparse type."""
    try:
        value = float(text.replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")
    return value


def count(text: str) -> int:
    """A positive whole number, as an argparse type."""
    value = number(text)
    if value < 1 or value != int(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(value)


def values(text: str) -> list[float]:
    """Numbers and ranges, separated by commas, as an argparse type."""
    found: list[float] = []
    for item in text.split(","):
        if ":" not in item:
            found.append(number(item))
            continue
        if item.count(":") != 2:
            raise argparse.ArgumentTypeError(f"{item!r} is not a range first:last:count")
        first, last, count = map(number, item.split(":"))
        if count < 1 or count != int(count):
            raise argparse.ArgumentTypeError(
                f"the range {item} is empty or fractional: in first:last:count, "
                "count is the number of points and not a step"
            )
        if (count == 1) != (first == last):
            raise argparse.ArgumentTypeError(f"the range {item} cannot hold {count:g} points")
        try:
            check_size(len(found) + int(count))
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None
        # Rounding makes 0.1:0.5:5 the same scan as 0.1,0.2,0.3,0.4,0.5.
        found += [float(f"{value:.14g}") for value in np.linspace(first, last, int(count))]
    return found


_LATTICE: dict[str, tuple[Callable[[str], float], str]] = {
    "box": (number, "radius L of the box"),
    "sites": (count, "n_x, the number of radial sites"),
    "real_time": (number, "T_M, the length of the real-time leg"),
    "real_steps": (count, "steps on the real-time leg"),
    "euclidean_steps": (count, "steps on the Euclidean leg"),
    "lift": (number, "arch the real-time leg by this share of T/2"),
}


def add_path(
    parser: argparse.ArgumentParser, name: str, metavar: str, meaning: str, **how: Any
) -> None:
    """Add an argument that takes a path, in which ~ is the home folder."""
    parser.add_argument(name, type=user_path, metavar=metavar, help=meaning, **how)


def add_point(parser: argparse.ArgumentParser, kind: Callable[[str], Any] = number) -> None:
    group = parser.add_argument_group("point (any two)")
    for name, meaning in _POINT.items():
        group.add_argument(f"--{name}", type=kind, action="append", metavar="X", help=meaning)


def point(args: argparse.Namespace) -> dict[str, Any]:
    """The coordinates that the flags give, by name."""
    given = {name: values for name in COORDINATES if (values := getattr(args, name))}
    for name, values in given.items():
        if len(values) > 1:
            raise InputError(f"--{name} is given {len(values)} times; give it once")
    return {name: values[0] for name, values in given.items()}


def add_model(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("model")
    group.add_argument(
        "--potential",
        default="phi^2/2 - phi^4/4",
        metavar="FORMULA",
        help="V, a formula in the fields (default: %(default)s)",
    )
    group.add_argument(
        "--set",
        type=_assignment,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a parameter of the potential; repeatable; a list or range in scan and thermal",
    )
    group.add_argument("--fields", metavar="A,B", help="the names of the fields (default: phi)")
    group.add_argument(
        "--space-dimensions", type=count, default=3, metavar="D", help="1, 2 or 3 (default: 3)"
    )
    for name, meaning in (("false", "the minimum that decays"), ("true", "where it decays to")):
        group.add_argument(
            f"--{name}-vacuum",
            type=lambda text: [number(part) for part in text.strip("()[] ").split(",")],
            metavar="X,Y",
            help=f"{meaning}, if there are several: roughly, one value for each field",
        )


def model(args: argparse.Namespace) -> "Model":
    """Build the model, for the commands that take one value of each parameter."""
    for name in parameter_grid(args):
        raise InputError(
            f"--set gives {name} a list or a range, which only scan and thermal take; "
            "give one value, with a decimal point"
        )
    return _model_at(args, {})


def family(args: argparse.Namespace) -> "Family":
    """Build the family of models, for the commands that vary the parameters in `parameter_grid`."""
    from ttheta.model.arguments import field_names, is_parameter
    from ttheta.model.formulas.formula import function_name
    from ttheta.studies.couplings import Family

    holds = partial(is_parameter, potential=args.potential, fields=field_names(args.fields))
    words = re.findall(r"\w+", args.potential)
    names = tuple(word for word in words if holds(word) and not function_name(word))
    return Family(partial(_model_at, args), holds, names, partial(_model_arguments, args))


def parameter_grid(args: argparse.Namespace) -> dict[str, list[float]]:
    """The parameters that --set gives as a list or a range."""
    return {name: value for name, value in _parameters(args).items() if isinstance(value, list)}


def _parameters(args: argparse.Namespace) -> dict[str, Any]:
    parameters: dict[str, Any] = {}
    for name, value in args.set:
        if parameters.setdefault(name, value) != value:
            raise InputError(f"--set gives {name} two values")
    return parameters


def _model_at(args: argparse.Namespace, coupling: "Coupling") -> "Model":
    from ttheta.model import Model

    with stage("reading the potential"):
        return Model(**_model_arguments(args, coupling))


def _model_arguments(args: argparse.Namespace, coupling: "Coupling") -> dict[str, Any]:
    from ttheta.model.formulas.notation import plain_name

    varied = set(map(plain_name, coupling))  # A column set_λ replaces --set lambda.
    fixed = {name: x for name, x in _parameters(args).items() if plain_name(name) not in varied}
    names = ("potential", "false_vacuum", "true_vacuum", "fields", "space_dimensions")
    return {name: getattr(args, name) for name in names} | {"parameters": {**fixed, **coupling}}


def add_lattice(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "lattice", "Any of these fixes the lattice. Lengths and times are in units of 1/m."
    )
    group.add_argument("--lattice", choices=["paper"], help="L = 3, n_x = 80, T_M = 2.5, n_t = 450")
    for name, (kind, meaning) in _LATTICE.items():
        group.add_argument(f"--{name.replace('_', '-')}", type=kind, metavar="X", help=meaning)


def lattice(args: argparse.Namespace) -> Lattice | None:
    """The lattice that the flags fix, or None for the continuum."""
    given = {name: value for name in _LATTICE if (value := getattr(args, name)) is not None}
    if args.lattice:
        # The paper's extent stays unless a flag replaces it; the steps follow the spacing.
        paper = Lattice()
        given = {"box": paper.box, "sites": paper.sites, "real_time": paper.real_time} | given
    return Lattice(**given) if given else None


def add_solver(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--solver", metavar="NAME", help="a preset: sweep, elimination, gmres-free, mumps, …"
    )


def add_accuracy(parser: argparse.ArgumentParser) -> None:
    """Add the lattice flags and --tolerance."""
    add_lattice(parser)
    parser.add_argument(
        "--tolerance",
        type=number,
        default=Settings.tolerance,
        metavar="X",
        help="error in F when no flag fixes the lattice (default: %(default)g)",
    )


def add_settings(parser: argparse.ArgumentParser) -> None:
    """Add the lattice flags, --tolerance, --branch and --solver."""
    add_accuracy(parser)
    parser.add_argument(
        "--branch",
        choices=BRANCHES,
        default=Settings.branch,
        help="which solutions to follow above the sphaleron's energy (default: %(default)s)",
    )
    add_solver(parser)


def settings(args: argparse.Namespace) -> Settings:
    return Settings(lattice(args), args.tolerance, args.branch, args.solver, args.engine)


def add_progress(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--verbose", action="store_true", help="report each step, and any long stage"
    )


def _assignment(text: str) -> tuple[str, float | list[float]]:
    name, equals, value = text.partition("=")
    if not (equals and name.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    return name.strip(), values(value) if "," in value or ":" in value else number(value)
