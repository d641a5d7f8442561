import numpy as np
import pytest

from channels import Awgn
from lte_uplink import AntennaArray, Scene, SimulationWarning
from receivers import Lens
from tests.channels.measures import gains_at


@pytest.mark.parametrize("shape", ["2x32x2", "8", "8x1", "2x2x2", "3x3"])
def test_eight_users_are_orthogonal_at_unit_gain(shape, rng):
    array = AntennaArray.parse(shape)
    gains = gains_at(Awgn().draw(Scene(array, users=8), rng), 0.3)[0, :, 0]
    np.testing.assert_allclose(np.abs(gains), 1, atol=1e-6)
    np.testing.assert_allclose(gains @ gains.conj().T / array.ports, np.eye(8), atol=1e-6)


def test_each_user_fills_the_beam_of_its_number(rng):
    array = AntennaArray(2, 4, 1)
    gains = gains_at(Awgn().draw(Scene(array, users=8), rng), 0)[0, :, 0]
    np.testing.assert_allclose(Lens().beams(gains.T, array), np.sqrt(8) * np.eye(8), atol=1e-6)


def test_interferers_take_the_next_free_beams(rng):
    array = AntennaArray(2, 4, 1)
    gains = gains_at(Awgn().draw_interferers(Scene(array, users=3), 2, rng), 0)[0, :, 0]
    np.testing.assert_allclose(Lens().beams(gains.T, array), np.sqrt(8) * np.eye(8)[:, 3:5], atol=1e-6)
    with pytest.warns(SimulationWarning, match="share a direction"):
        Awgn().draw_interferers(Scene(array, users=3), 6, rng)


def test_more_users_than_ports_get_a_warning(rng):
    with pytest.warns(SimulationWarning, match="share a direction"):
        Awgn().draw(Scene(AntennaArray(1, 1, 1), users=2), rng)
