from dataclasses import replace

import numpy as np
import pytest

from channels import Awgn, PaperChannel, Scm, TappedDelayLine
from channels.rays import plane_waves
from channels.stored.ports import Arrangement, better_arrangements
from lte_uplink import AntennaArray, Scene, SimulationWarning
from tests.channels.measures import draws, gains_at
from tests.channels.stored.exports import as_sionna, replay

pytestmark = pytest.mark.filterwarnings("error::lte_uplink.SimulationWarning")


@pytest.mark.parametrize(
    ("true", "stated", "order"),
    [("4x8", "8x4", "ours"), ("4x8", "32", "ours"), ("4x8", "4x8", "sionna"), ("4x4x2", "4x4x2", "deepmimo")],
)
def test_a_wrong_shape_or_order_gets_a_warning_that_names_the_right_one(store, rng, true, stated, order):
    array = AntennaArray.parse(true)
    fields = rng.normal(size=(1, 2, 6, array.polarisations, 2)) @ [1, 1j]
    gains = plane_waves(array, *rng.uniform(-1, 1, (2, 1, 2, 6)), fields)
    model = store(as_sionna, gains, rng.uniform(0, 1e-6, (2, 6)))
    replay(model, Scene(array, speed_kmh=0))
    with pytest.warns(SimulationWarning, match=f"array={array} with port_order=ours.* than as"):
        replay(replace(model, port_order=order), Scene(AntennaArray.parse(stated), speed_kmh=0))


@pytest.mark.parametrize("model", [PaperChannel(), Scm("xpd"), TappedDelayLine(), Awgn()])
@pytest.mark.parametrize("shape", ["8", "2x2x2", "32", "4x8", "2x16x2"])
def test_the_right_arrangement_is_left_alone(model, shape):
    array = AntennaArray.parse(shape)
    for drop in draws(model, Scene(array), 4):
        assert not better_arrangements(np.vstack(gains_at(drop, 0)[0]), Arrangement(array, "ours"))
