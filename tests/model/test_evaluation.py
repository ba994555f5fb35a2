import numpy as np
import pytest
import sympy

from ttheta import Model
from ttheta.model.potentials.derivatives import derivatives
from ttheta.model.potentials.program import Program
from ttheta.model.vacua.shooting import least_action

THREE_FUNCTIONS = (lambda x: x**2 / 2 - x**3 / 3, lambda x: x - x**2, lambda x: 1 - 2 * x)


@pytest.mark.parametrize(
    "formula",
    [
        "(a - 2)**2*b**3/(1 + a*b) + sqrt(1 + a**2)",
        "a**b + 2**(a*b) + (a + b)**(a - b) + a**0.3",
        "exp(a*sin(b))*log(a + b**2) + atan(a*b)*tanh(a) + acosh(2 + b)",
    ],
)
def test_derivatives_agree_with_sympy(formula):
    expression, symbols = sympy.sympify(formula), sympy.symbols("a b")
    point = dict(zip(symbols, (0.7, 1.3), strict=True))
    _, gradient, hessian = derivatives(expression, symbols)
    expected = [expression.diff(x) for x in symbols] + list(sympy.hessian(expression, symbols))
    for found, exact in zip(gradient + hessian, expected, strict=True):
        assert float(found.subs(point)) == pytest.approx(float(exact.subs(point)), rel=1e-12)


@pytest.mark.parametrize("kind", [float, complex])
def test_a_polynomial_has_the_same_values_on_few_sites_and_on_many(kind):
    a, b = symbols = sympy.symbols("a b")
    program = Program([a**3 * b - 2 * b**2 + 0.5, b, sympy.S.Zero], symbols)
    x, y = np.random.default_rng(0).normal(size=(2, 3, 2, 1001))
    phi = x if kind is float else x + 1j * y
    many, (u, v) = program(phi), phi.swapaxes(0, 1)
    assert many == pytest.approx(np.stack([u**3 * v - 2 * v**2 + 0.5, v, 0 * v], 1), rel=1e-10)
    assert many[..., -5:] == pytest.approx(program(phi[..., -5:]), rel=1e-13)


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("function", ["a**3", "sin(a)"])
def test_a_program_changes_the_basis_of_its_values_and_its_results(kind, function):
    a, b = symbols = sympy.symbols("a b")
    expressions = [sympy.sympify(function) * b, sympy.S.Zero, a - b, a - b]
    random = np.random.default_rng(1)
    inputs, outputs = np.array([[1, 0, 0], [0.3, -2, 0.7]]), random.normal(size=(3, 4))
    outputs[-1] = 0, 5, 1, -1  # These cancel.
    x, y = random.normal(size=(2, 2, 3, 701))
    phi = x if kind is float else x + 1j * y
    expected = outputs @ Program(expressions, symbols)(inputs @ phi)
    found = Program(expressions, symbols, inputs=inputs, outputs=outputs)(phi)
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize(
    "source", ["phi^2/2 - phi^3/3", "phi^2/2 - phi^3*sqrt(4 - phi)", THREE_FUNCTIONS]
)
def test_the_scalar_force_is_that_of_arrays_even_where_it_is_not_finite(source):
    potential = Model(source, false_vacuum=0).potential
    phi, force = np.geomspace(1e-9, 1e200, 300), potential.scalar_force()
    with np.errstate(all="ignore"):
        found, expected = [force(x) for x in phi.tolist()], potential.interaction(phi, 1)
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_shooting_gives_the_exact_action_in_one_dimension():
    """For v = φ²/2 − φ³/3 it is 2∫√(2v) dφ = 6/5."""
    shot = least_action(Model("phi^2/2 - phi^3/3").potential, 1)
    assert shot.action == pytest.approx(6 / 5, rel=1e-8)
