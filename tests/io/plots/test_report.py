from ttheta.io.plots.paper import report
from ttheta.studies.paper.barrier import sphalerons
from ttheta.studies.paper.claims import claims
from ttheta.studies.paper.lines import Line
from ttheta.studies.paper.quantum import tunnel
from ttheta.studies.paper.results import Results


def test_lines_that_failed_give_their_reason_as_text_and_no_number():
    failed = Line([], "stopped at <b>E < 3</b>")
    results = Results(
        sphalerons(),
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
