"""The memory that a solve needs, fitted to runs with the default solvers."""

from ttheta.lattice.spec import Lattice


def peak_bytes(lattice: Lattice, legs: str, components: int, ranks: int, wide: bool) -> float:
    """The peak on each rank. Solvers other than the default need several times more.

    `wide` is `Sparsity.is_wide`; those figures are the electroweak theory's.
    """
    size, links = components * lattice.sites, lattice.links(legs)
    points, dense = size * (links + 1), 8 * size**2
    if legs == "BC" and wide:  # Every rank holds a dense block for each site.
        return 1100 * points / ranks + (500 + 8 * components * (links + 1)) * points + 2 * dense
    if legs == "BC":  # MINRES keeps no bases, and of dense matrices only the modes.
        return (560 + 40 * components) * points / ranks + 80 * points + 6 * dense
    # The sweep restarts where solutions grow, along imaginary time: on BC, and on the arch.
    if wide:
        descent = min(0.17 / lattice.core_spacing, lattice.euclidean_steps / 6)
        bases = 1 + (1 + 2 * lattice.lift) * descent
        return (2500 * points + 8 * dense * bases) / ranks + 250 * points + 40 * dense
    descent = min(0.12 / lattice.core_spacing, lattice.euclidean_steps / 3)
    restarts = 2 + (1 + 2 * lattice.lift) * descent
    # The ranks share the Jacobian, the vectors and the sweep's bases. The rest is whole on each.
    shared = (620 + 80 * components) * points + 8 * dense * restarts
    return shared / ranks + 80 * points + 90 * dense
