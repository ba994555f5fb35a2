"""What a matrix tells our preconditioners about itself, through its Python attributes."""

from dataclasses import dataclass

from ttheta.arrays import Array


@dataclass(frozen=True)
class Blocks:
    """Attribute "blocks": square blocks of `size` rows, then `border` more rows and columns.

    Each rank owns whole block rows, and the last rank also owns the border rows.
    """

    size: int
    border: int


@dataclass(frozen=True)
class Separable:
    """Attribute "separable": an approximation of the blocks that splits into modes.

    A block holds f fields of n sites, field by field. Along column k of `modes`, the inner block
    row i of each field reads

        (x_i − x_{i−1})/s_{i−1} − (x_{i+1} − x_i)/s_i − (s_{i−1} + s_i)/2 · eigenvalue_k · x_i,

    all times `factor`. The first and last block rows may mix the fields.
    """

    eigenvalues: Array  # (n,), ascending
    modes: Array  # (n, n), real and orthogonal, of arbitrary signs
    sines: bool  # whether the modes are sin((k + ½)π j/n), j = 1…n, with the last site over √2
    steps: Array  # (f, blocks − 1): s
    factor: complex
    first: Array  # (n, f, 2f): the first block row, on the fields of blocks 0 and 1
    last: Array  # (n, f, 2f): the last block row, on the fields of the last two blocks
