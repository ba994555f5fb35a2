"""A second theory goes through the generic equations and engines, and gives the scalar's answers.

It is the paper's scalar s with a pure gauge g, on which the energy does not depend. Its unknowns
are u = (s + g)/√2 and v = (s − g)/√2. Like a gauge theory, it has its own pattern of the Hessian,
fewer modes than unknowns, a nonlinear rotation at A, constraints, and its own way to add a change.
"""

from dataclasses import replace

import numpy as np
import pytest

import ttheta
from ttheta.continuum.tail import tail
from ttheta.engines import choose_engine, world
from ttheta.engines.base import Choice, Role
from ttheta.engines.petsc.audit import has_lu
from ttheta.engines.petsc.matrix import Jacobian
from ttheta.engines.scipy.product import multiply
from ttheta.equations.static import Sphaleron
from ttheta.equations.system import Goal
from ttheta.equations.theory import LatticeTheory
from ttheta.lattice.action import Action
from ttheta.lattice.modes import Basis, IncomingDerivatives, Modes
from ttheta.linear.dual import Dual
from ttheta.linear.sparsity import Sparsity
from ttheta.runtime.mpi import alone
from ttheta.solutions import checks
from ttheta.solutions.instanton import oscillating_sphaleron

LATTICE = ttheta.Lattice(sites=30, real_steps=60, euclidean_steps=16)
TARGET = {"energy": 17.0, "particles": 8.0}


def split(chi):
    u, v = np.split(chi, 2, axis=-1)
    return (u + v) / 2**0.5, (u - v) / 2**0.5


def join(s, g=0.0):
    return np.concatenate([s + g, s - g], axis=-1) / 2**0.5


def physical(chi):
    return split(chi)[0]


class GaugedAction(Action):
    fields, heaviest_mass = 2, 1.0

    def __init__(self, scalar):
        self.scalar, self.grid, self.last_sum = scalar, scalar.grid, None

    def energy(self, chi):
        return self.scalar.energy(physical(chi))

    def force(self, chi):
        return join(self.scalar.force(physical(chi)))

    @property
    def sparsity(self):
        near, n = self.scalar.sparsity.columns, self.grid.sites
        columns = np.tile(np.hstack([near, np.where(near < 0, -1, near + n)]), (2, 1))
        return Sparsity(columns, 1 + 3 * np.arange(4 * n))

    @property
    def constant_hessian(self):
        return np.tile(self.scalar.constant_hessian / 2, (2, 2))

    def curvature(self, chi):
        return np.tile(np.repeat(self.scalar.curvature(physical(chi)) / 2, 2, axis=-1), 2)

    def add(self, chi, change):
        """The sum, and a gauge transformation of second order."""
        second_order = np.broadcast_to((physical(change) ** 2).mean(), physical(chi).shape)
        self.last_sum = chi + change + join(0 * second_order, second_order)
        return self.last_sum

    def on(self, grid):
        return GaugedAction(self.scalar.on(grid))

    def regrid(self, chi, old):
        return self.grid.regrid(chi, old)

    regrid_wave = regrid

    def wave(self, chi, p):
        rotation = np.exp(split(chi)[1])
        return join(rotation * physical(chi)), join(rotation * physical(p))

    def wave_gradient(self, chi, p, by_chi, by_p):
        by_s, by_p = (np.exp(split(chi)[1]) * physical(each) for each in (by_chi, by_p))
        return join(by_s, by_s * physical(chi) + by_p * physical(p)), join(by_p)

    def free_force(self, wave):
        return join(self.scalar.free_force(physical(wave)))

    def interaction_energy(self, wave):
        return self.scalar.interaction_energy(physical(wave))

    def constraints(self, ends):
        """Re g = 0 and Gauss's law Re p_g = 0, at the far end."""
        return split(ends[2:].mean(axis=1))[1].ravel()

    def constraint_gradients(self, ends):
        unit_vectors = np.eye(ends.size).reshape(-1, *ends.shape)
        return np.transpose([self.constraints(x) for x in unit_vectors]).reshape(-1, *ends.shape)

    def gauge_fixing(self, chi):
        """Of the term g²/2."""
        g, signs = split(chi)[1], np.tile([0.5, -0.5], self.grid.sites)
        return join(0 * g, g), np.append(signs, -signs)

    def expansion_rate(self, chi, p):
        rate = self.scalar.expansion_rate(physical(chi), physical(p))
        return Dual(rate.value, join(rate.gradient))

    def flight_time(self, wave, p):
        time = self.scalar.flight_time(physical(wave), physical(p))
        return Dual(time.value, join(time.gradient))

    def bubble(self, chi):
        return self.scalar.bubble(physical(chi))

    def decay_length(self, chi):
        return self.scalar.decay_length(physical(chi))

    def interaction_wave_number(self, chi):
        return self.scalar.interaction_wave_number(physical(chi))

    def wave_energies(self, wave, p):
        return self.scalar.wave_energies(physical(wave), physical(p))


class GaugedModes(Modes):
    """The condition at A is written mode by mode."""

    def __init__(self, action, scalar):
        self.action, self.scalar, self.vectors = action, scalar, join(scalar.vectors.T)

    @property
    def frequencies(self):
        return self.scalar.frequencies

    @property
    def wave_numbers_squared(self):
        return self.scalar.wave_numbers_squared

    def analyse(self, wave):
        return wave @ self.vectors.T

    def synthesise(self, amplitudes):
        return amplitudes @ self.vectors

    def incoming(self, chi, p):
        chi_k, p_k = self.analyse(np.array(self.action.wave(chi, p)))
        return self.frequencies * chi_k, p_k

    @property
    def incoming_columns(self):
        return np.tile(np.arange(self.action.size), (len(self.vectors), 1))

    def incoming_derivatives(self, chi, p):
        state, modes = (chi[:, None], p[:, None]), self.vectors
        omega_chi = self.action.wave_gradient(*state, self.frequencies[:, None] * modes, 0 * modes)
        by_chi, by_p = self.action.wave_gradient(*state, 0 * modes, modes)
        return IncomingDerivatives(omega_chi[0], by_chi, by_p)

    def basis(self, bubble=None):
        """The pure gauge gets a unit mass."""
        n, squares = len(self.vectors), self.scalar.basis(physical(bubble)).eigenvalues
        vectors = np.vstack([self.vectors, join(0, np.eye(n))]).T
        return Basis(np.append(squares, np.ones(n)), vectors, False)


class GaugedSphaleron(Sphaleron):
    def decays(self, action, chi, p, dt):
        return self.scalar.decays(action.scalar, physical(chi), physical(p), dt)

    def wall_correction(self, action, now, before, ratio):
        fields = physical(now), physical(before)
        return join(self.scalar.wall_correction(action.scalar, *fields, ratio))


@pytest.fixture
def theories(theory_on):
    scalar = theory_on(LATTICE)
    action, top = GaugedAction(scalar.action), scalar.sphaleron
    sphaleron = GaugedSphaleron(join(top.field), top.energy, top.omega2, join(top.negative_mode))
    sphaleron.scalar = top
    return scalar, LatticeTheory(action, sphaleron, GaugedModes(action, scalar.modes))


@pytest.fixture(scope="module")
def collision():
    return ttheta.solve(**TARGET, lattice=LATTICE, comm=alone(world())).solution


def in_some_gauge(solution):
    g = 0.01 * np.sin(LATTICE.grid.r)
    return replace(solution, field=join(1.01 * solution.field, g))


def start(theory, guess):
    system = guess.kind.system(theory, LATTICE, world())
    return system, system.vector(guess.field, [*guess.at(*system.parameters).values()])


def solve(theory, guess, target, engine="petsc", solver=None):
    system, x = start(theory, guess)
    newton = choose_engine(engine).newton(system, Role.ANSWER, Choice(solver))
    try:
        return replace(guess, **system.results(newton.solve(x, Goal(target)).x))
    finally:
        newton.destroy()


@pytest.mark.skipif(not has_lu("mumps"), reason="needs a sparse LU with pivoting")
@pytest.mark.parametrize("ranks", [1, 2])
def test_a_collision_has_the_scalars_exponent(on_ranks, ranks, request):
    if ranks > 1 and on_ranks(ranks):
        return
    (scalar, gauged), expected = map(request.getfixturevalue, ("theories", "collision"))
    found = solve(gauged, in_some_gauge(expected), TARGET, solver="mumps")
    assert found.exponent == pytest.approx(expected.exponent, rel=1e-9)
    assert found.field == pytest.approx(join(expected.field), abs=1e-7)
    assert checks.measure(gauged, found) == pytest.approx(
        checks.measure(scalar, expected), rel=1e-5, abs=1e-8
    )
    assert tail(gauged.action, found) == pytest.approx(tail(scalar.action, expected), rel=1e-5)


@pytest.mark.parametrize("engine", ["petsc", "scipy"])
def test_an_instanton_has_the_scalars_exponent_and_steps_go_through_add(theories, engine):
    scalar, gauged = theories
    guess = oscillating_sphaleron(scalar, LATTICE, 0.05)
    expected = solve(scalar, guess, guess.at("energy"), engine)
    found = solve(gauged, in_some_gauge(guess), guess.at("energy"), engine)
    assert found.exponent == pytest.approx(expected.exponent, rel=1e-9)
    assert found.field == pytest.approx(join(expected.field), abs=1e-7)
    assert found.field == pytest.approx(gauged.action.last_sum[:, 0], abs=1e-14)


def test_the_secant_goes_through_add(theories, collision):
    action, now = theories[1].action, replace(collision, field=join(collision.field))
    before = replace(now, field=0.9 * now.field)
    s, g = split(now.extrapolated(action, before, 2.0).field)
    assert s == pytest.approx(1.2 * collision.field)
    assert g == pytest.approx(np.full(g.shape, ((0.2 * collision.field) ** 2).mean()))


def test_both_engines_apply_the_derivative_of_the_residual(theories, collision):
    system, x = start(theories[1], in_some_gauge(collision))
    noise, direction = np.random.default_rng(0).normal(size=(2, len(x), 2)) @ [1, 1j]
    x, goal, (ahead, behind) = x + 1e-3 * noise, Goal(TARGET), np.empty((2, len(x)), complex)
    system.residual(x + 1e-7 * direction, goal, ahead)
    system.residual(x - 1e-7 * direction, goal, behind)
    expected = pytest.approx((ahead - behind) / 2e-7, rel=1e-5, abs=1e-5)
    bands, assembled = system.jacobian(x, goal), Jacobian(system.pattern)
    assembled.fill(bands)
    vector, product = assembled.matrix.createVecs()
    vector.array = direction
    assembled.matrix.mult(vector, product)
    assert product.array == expected
    assert multiply(bands, direction) == expected


@pytest.mark.parametrize("solver", ["sweep", "gmres-free"])
def test_a_solver_for_scalar_fields_is_refused_by_name(theories, collision, solver):
    with pytest.raises(ttheta.InputError, match=f"the solver {solver} "):
        solve(theories[1], in_some_gauge(collision), TARGET, solver=solver)
