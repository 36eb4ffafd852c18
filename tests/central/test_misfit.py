"""The misfit of one hypocentre, and of many at once."""

from dataclasses import replace

import numpy as np
import pytest

from shakepick.central.locating.fitting import PRECISELY, fit, spread_starts
from shakepick.central.locating.misfit import Misfit
from shakepick.central.locating.network import Network
from shakepick.central.locating.region import Region
from shakepick.central.locating.settings import Settings
from shakepick.central.locating.velocity import IASP91_CRUST
from shakepick.central.locating.window import Window
from support.networks import Earthquake, network, place

STATIONS = [replace(station, elevation_m=0.0) for station in network(7, 400)]
MODELS = np.random.default_rng(0).normal([0, 0, 12, 0, 0, 0], [150, 150, 3, 2, 0.02, 0.02], (5, 6))


@pytest.fixture(scope="module", params=[False, True], ids=["first arrivals", "Pg and Sg"])
def misfit(request):
    region = Region(Network(STATIONS), IASP91_CRUST, Settings())
    window = Window(Earthquake(*place(80, -50)).picks(STATIONS), region.network)
    return Misfit(region, window, np.arange(14), np.array([80, -50, 8.0]), crustal=np.full(14, request.param))


def test_one_hypocentre_gives_what_it_gives_among_many(misfit):
    together = misfit.evaluate(MODELS)
    for row, model in enumerate(MODELS):
        for alone, in_a_row, among_many in zip(
            misfit.evaluate(model), misfit.evaluate(model[None]), together, strict=True
        ):
            assert np.shape(alone) == among_many[row].shape
            assert alone == pytest.approx(among_many[row])
            assert in_a_row == pytest.approx(among_many[row, None])


def test_the_way_downhill_is_the_misfits_slope(misfit):
    for model in MODELS:
        value, downhill, _ = misfit.evaluate(model)
        slopes = (misfit.evaluate(model + 1e-7 * np.eye(6))[0] - value) / 1e-7
        assert downhill == pytest.approx(-slopes, rel=1e-3, abs=1e-3)


def test_giving_up_on_starts_loses_no_better_minimum(misfit):
    for model in MODELS:
        starts = spread_starts(misfit, model[:3])
        one_by_one = min(misfit.evaluate(fit(misfit, start, PRECISELY).model)[0] for start in starts)
        assert misfit.evaluate(fit(misfit, starts, PRECISELY).model)[0] < one_by_one + 0.5
