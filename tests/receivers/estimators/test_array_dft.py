import numpy as np
import pytest
from numpy.testing import assert_allclose

from lte_uplink import AntennaArray
from lte_uplink.link.noise import noise
from receivers.estimators.array_dft import array_dft


@pytest.mark.parametrize("sizes", [(2, 32, 2), (1, 1, 2), (5, 12, 1), (3, 10, 2)])
def test_it_is_the_unitary_dft_of_each_polarisation_and_has_an_inverse(sizes, rng):
    array = AntennaArray(*sizes)
    beams = array_dft(ports := noise((3, array.ports, 1, 12), 1, rng), array)
    expected = np.fft.fft2(ports.reshape(3, *sizes, 12), axes=(1, 2), norm="ortho")
    assert_allclose(beams, expected.reshape(ports.shape), atol=1e-5)
    assert_allclose(array_dft(beams, array, inverse=True), ports, atol=1e-5)
