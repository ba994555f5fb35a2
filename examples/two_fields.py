"""Two fields: the light one decays, and pulls a heavier one along.

python examples/two_fields.py FOLDER
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import ttheta


def potential(a, b):
    return a**2 / 2 + b**2 - a**4 / 4 - a**2 * b / 2 + b**4 / 4


model = ttheta.Model(potential, fields="a,b")
print(f"E_sph = {ttheta.barrier(model).E_sph:.4f}")
point = ttheta.solve(model, energy=12, particles=5.5)
print(point.summary())

figure = Figure(figsize=(9, 3.6), layout="constrained")
plane, spectrum = figure.subplots(1, 2)

# At the end of the contour the field is real: the bubble that comes out of the barrier.
path = point.profile.phi[-1].real
a, b = np.meshgrid(np.linspace(-0.5, 1.1 * path[0].max(), 200), np.linspace(-0.5, 1.5, 200))
levels = [-400, -100, -25, -5, -1, 0.1, 0.3, 1, 2]
plane.clabel(plane.contour(a, b, potential(a, b), levels, colors="grey", linewidths=0.7), fmt="%g")
plane.plot(*path, lw=2)
plane.plot(*path[:, 0], "ko", label="its centre")
plane.plot(0, 0, "ks", label="false vacuum")
plane.set(xlabel="a", ylabel="b", title="the bubble after tunnelling, on contours of V")
plane.legend(loc="upper right", framealpha=1)

for (omega, numbers), name, marker in zip(point.spectra, model.fields, "os", strict=True):
    spectrum.plot(omega, numbers, marker=marker, ms=4, label=f"{name}: N = {numbers.sum():.2f}")
spectrum.set(xlim=(0, 8), xlabel=r"$\omega_k$", ylabel="$n_k$", title="the incoming particles")
spectrum.legend()

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
folder.mkdir(parents=True, exist_ok=True)
figure.savefig(folder / "two-fields.png", dpi=130)
