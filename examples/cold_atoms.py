"""A cold-atom analogue of vacuum decay in 1+1 dimensions, against temperature.

python examples/cold_atoms.py [FOLDER]

φ is the relative phase of two coupled condensates. Modulating their coupling, with a strength
λ > 1, turns the maximum at φ = π into a false vacuum.
"""

import sys

import numpy as np

import ttheta

model = ttheta.Model(
    "-cos(phi) + lambda^2/2 * sin(phi)^2", {"lambda": 1.5}, false_vacuum=np.pi, space_dimensions=1
)
folder = sys.argv[1] if len(sys.argv) > 1 else "results/cold-atoms"
found = ttheta.thermal(
    model, temperature=np.linspace(0, 0.25, 26), set={"lambda": [1.2, 1.5, 2.0]}, out=folder
)

print("lambda  crossover  at temperature  largest excess of min(S3/T, S4)")
for coupling in (1.2, 1.5, 2.0):
    points = [point for point in found.points if point.set_lambda == coupling]
    excess = max(point.usual_exponent / point.exponent - 1 for point in points)
    kind, temperature = points[0].crossover, points[0].crossover_temperature
    print(f"{coupling:<7} {kind:<10} {temperature:<15.5f} {excess:.1%}")
