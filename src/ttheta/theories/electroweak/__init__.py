"""The SU(2) gauge-Higgs theory in the spherical ansatz and the temporal gauge, with g = 1.

The gauge field is χ = A + iB and C, and the Higgs field is φ = H + iK. On the lattice, C gives way
to the angle ϑ = C dr of the link below each site. `fields` is an array […, 5, site] of A, B, H, K
and ϑ. Each may be complex, so |χ|² stands for A² + B², and likewise for φ.
"""
