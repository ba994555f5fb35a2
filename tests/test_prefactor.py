"""examples/prefactor.py, against BubbleDet 1.0.7 on its own bubbles, from CosmoTransitions."""

import math
import re
import runpy

import pytest


@pytest.fixture(scope="module")
def bubbledet():
    return pytest.importorskip("BubbleDet")


def test_the_example_prints_whole_rates(bubbledet, request, capsys):
    example = runpy.run_path(request.config.rootpath / "examples/prefactor.py", run_name="__main__")
    printed = capsys.readouterr().out
    for name, classical, one_loop in (
        ("bounce", 204.42844, -3.6142),
        ("sphaleron", 43.660237, 4.4501),
    ):
        found = re.search(rf"{name}: S0 = (\S+), S1 = (\S+)", printed)
        assert float(found[1]) == pytest.approx(classical, rel=1e-5)
        assert float(found[2]) == pytest.approx(one_loop, abs=0.01)
    vacuum, thermal = map(float, re.findall(r"rate .*: (\S+)", printed))
    assert math.log(vacuum) == pytest.approx(-204.42844 + 3.6142, abs=0.02)

    # BubbleDet's own thermal rate, with its own negative mode, for the action E/temperature.
    model, barrier, temperature = (example[name] for name in ("model", "barrier", "TEMPERATURE"))
    scale, profile = math.sqrt(temperature), barrier.profile
    bubble = bubbledet.BubbleConfig(
        lambda phi: model.V(scale * phi) / temperature, 0.0, profile.r, profile.phi / scale, 3
    )
    particle = bubbledet.ParticleConfig(bubble.d2V, zero_modes="Higgs")
    one_loop, _ = bubbledet.BubbleDeterminant(bubble, particle, thermal=True).findDeterminant()
    assert math.log(thermal) == pytest.approx(-43.660237 / temperature - one_loop, abs=0.02)
