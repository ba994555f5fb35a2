"""Your own potential: a true vacuum, a cubic term, and a scan over a coupling.

python examples/potentials.py
"""

import ttheta

# The paper mentions a φ⁶ term, which gives its model a true vacuum.
sextic = ttheta.Model("phi^2/2 - phi^4/4 + a*phi^6", {"a": 0.002})
point = ttheta.solve(sextic, energy=18, particles=8)
print(f"sextic: sigma ~ exp(-{point.exponent:.3f}), and the vacuum {point.checks['fate']}")

# A cubic term lowers the barrier. At fixed ε and ν, F hardly notices, but the exponent does.
print("g     E_sph   F       error    exponent")
for coupling in (0.0, 0.05, 0.1):
    model = ttheta.Model("phi^2/2 - g*phi^3 - phi^4/4", {"g": coupling})
    point = ttheta.solve(model, epsilon=0.8, nu=0.6)
    print(
        f"{coupling:<5} {ttheta.barrier(model).E_sph:<7.3f} {point.F:.4f}  "
        f"{point.F_error:.1e}  {point.exponent:.3f}",
        *point.warnings,
    )
