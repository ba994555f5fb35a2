"""The barrier between the vacua: in the continuum, or on a lattice if a flag fixes one."""

import argparse
from dataclasses import asdict

import numpy as np

from ttheta import api
from ttheta.cli import flags
from ttheta.cli.output import Output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_model(parser)
    flags.add_lattice(parser)
    flags.add_progress(parser)


def run(args: argparse.Namespace) -> Output:
    lattice = flags.lattice(args)
    found = api.barrier(flags.model(args), lattice=lattice)
    place = f"at L = {lattice.box:g}, n_x = {lattice.sites}" if lattice else "in the continuum"
    lines = [
        f"The sphaleron {place}",
        f"E_sph = {found.E_sph:.6g}",
        f"omega2_negative = {found.omega2_negative:.6g}",
        "N_sph never settles" if found.N_sph is None else f"N_sph = {found.N_sph:.5g}",
        f"zero_energy_exponent = {found.zero_energy_exponent:.6g}",
        "phi_at_origin = " + ", ".join(f"{x:.6g}" for x in np.ravel(found.phi_at_origin)),
    ]
    return Output(asdict(found), "\n".join(lines), found.warnings)
