"""How the unknowns are shared out: a slab of time slices for each rank, and the border last."""

import numba
import numpy as np

from ttheta.arrays import Array
from ttheta.errors import InputError
from ttheta.runtime.petsc import MPI, PETSc

_ROUNDING = 1e-12


class Slabs:
    """A vector is `slices` blocks of (copies, sites) values, then `border` parameters.

    After `exchange`, `padded` holds this rank's slab between its neighbours' nearest slices,
    `parameters` the border, and `opening` (on the last rank) the first two slices.
    """

    def __init__(self, comm: MPI.Comm, slices: int, copies: int, sites: int, border: int) -> None:
        if slices < 2 * comm.size:
            raise InputError(
                f"{slices} time slices cannot be shared by {comm.size} ranks; "
                f"use at most {slices // 2} ranks, or more steps"
            )
        self.comm, self.slices, self.border = comm, slices, border
        self.copies, self.sites, self.block = copies, sites, copies * sites
        self.bounds = np.arange(comm.size + 1) * slices // comm.size
        self.first, self.end = (int(bound) for bound in self.bounds[comm.rank : comm.rank + 2])
        self.owned = slice(self.first, self.end)
        self.opens, self.closes = self.first == 0, self.end == slices
        self.border_start = slices * self.block
        self.slab_size = (self.end - self.first) * self.block
        self.sizes = (self.slab_size + border * self.closes, self.border_start + border)
        self.padded = np.zeros((self.end - self.first + 2, copies, sites), complex)
        self.vector = PETSc.Vec().createMPI(self.sizes, comm=comm)

        # At an end of the contour a rank fetches its own slice; the stencil gives it no weight.
        ghosts = [max(self.first - 1, 0), min(self.end, slices - 1)] + [0, 1] * self.closes
        indices = np.append(self.indices(ghosts), self.border_indices)
        wanted = PETSc.IS().createGeneral(indices.astype(PETSc.IntType), comm=PETSc.COMM_SELF)
        self._halo = np.zeros(len(indices), complex)
        self._halo_vector = PETSc.Vec().createWithArray(self._halo, comm=PETSc.COMM_SELF)
        self._scatter = PETSc.Scatter().create(self.vector, wanted, self._halo_vector, None)
        wanted.destroy()
        self._ghosts = self._halo[:-border].reshape(-1, copies, sites)
        self.opening, self.parameters = self._ghosts[2:], self._halo[-border:]

    @property
    def border_indices(self) -> Array:
        return self.border_start + np.arange(self.border)

    def indices(self, slices: list[int]) -> Array:
        """The global indices of whole slices."""
        return np.add.outer(self.block * np.array(slices), np.arange(self.block)).ravel()

    def slab(self, array: Array) -> Array:
        """This rank's array of a vector, as [slice, copy, site]."""
        return array[: self.slab_size].reshape(-1, self.copies, self.sites)

    def exchange(self, vector: PETSc.Vec) -> None:
        self._scatter.begin(vector, self._halo_vector)
        self.padded[1:-1] = self.slab(vector.array_r)
        self._scatter.end(vector, self._halo_vector)
        self.padded[0], self.padded[-1] = self._ghosts[:2]
        if self.copies == 2:
            self._restore_mirror()

    def _restore_mirror(self) -> None:
        """Undo a Krylov solver's rounding, because the sweep halves its work on exact symmetry."""
        sums = np.array(_asymmetry(self.padded.view(float)))
        self.comm.Allreduce(MPI.IN_PLACE, sums)
        asymmetry, size = sums
        imaginary = self.parameters.imag
        if 0 < asymmetry + imaginary @ imaginary <= _ROUNDING**2 * size:
            for field in (self.padded, self._ghosts):
                np.conjugate(field[:, 0], out=field[:, 1])
            imaginary[:] = 0

    def load(self, field: Array, parameters: tuple[float, ...]) -> None:
        """Set `vector` from a whole field, and a second copy from its conjugate."""
        with self.vector as array:
            slab = self.slab(array)
            slab[:, 0] = field[self.owned]
            slab[:, 1:] = slab[:, :1].conj()
            if self.closes:
                array[self.slab_size :] = parameters

    def collect(self, part: Array) -> Array:
        """Join the slabs' parts of a [slice, site] array, on every rank."""
        whole = np.empty((self.slices, self.sites), complex)
        counts = np.diff(self.bounds) * self.sites
        self.comm.Allgatherv(np.ascontiguousarray(part), (whole, counts))
        return whole

    def destroy(self) -> None:
        for item in (self._scatter, self._halo_vector, self.vector):
            item.destroy()


@numba.njit(cache=True, fastmath={"reassoc"})
def _asymmetry(parts: Array) -> tuple[float, float]:
    """‖χ′ − conj χ‖² and ‖χ‖², from real and imaginary parts in turn."""
    sign = np.ones(parts.shape[2])
    sign[1::2] = -1
    asymmetry = size = 0.0
    for i in range(len(parts)):
        for j in range(len(sign)):
            gap = parts[i, 1, j] - sign[j] * parts[i, 0, j]
            asymmetry += gap * gap
            size += parts[i, 0, j] * parts[i, 0, j]
    return asymmetry, size
