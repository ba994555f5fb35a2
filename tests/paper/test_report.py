import pytest

from ttheta.engines import choose_engine
from ttheta.paper import report
from ttheta.paper.barrier import sphalerons
from ttheta.paper.claims import Claim, claims
from ttheta.paper.lines import Line
from ttheta.paper.quantum import tunnel
from ttheta.paper.results import Results


def test_lines_that_failed_give_their_reason_as_text_and_no_number():
    failed = Line([], "stopped at <b>E < 3</b>")
    results = Results(
        sphalerons(choose_engine()),
        [tunnel(0.5)],
        map={0: failed},
        coarse_map={0: failed},
        curves={1: failed},
        instantons={80: failed, 240: failed},
        landing=failed,
    )
    found = claims(results)
    answered = {claim.name for claim in found if claim.agrees is not None}
    assert {name for name in answered if "quantum" not in name} == {
        "E_sph",
        "omega2_negative",
        "N_sph",
    }
    page = report.page(found, results.failures, [], {})
    assert page.count("not converged") == len(found) - len(answered)
    assert "stopped at &lt;b&gt;E &lt; 3&lt;/b&gt;" in page and "<b>" not in page


@pytest.mark.parametrize(
    ("computed", "verdict"),
    [
        (-15.34, "agrees"),
        (-15.26, "agrees"),
        (-15.36, "differs"),
        (-15.24, "differs"),
        (15.3, "differs"),
        (None, "not converged"),
    ],
)
def test_a_number_agrees_if_it_rounds_to_the_papers(computed, verdict):
    assert Claim("omega2", "", -15.3, 0.05, computed).cells[-1] == verdict
