import pytest

from channels import StoredChannel
from tests.channels.files import write_npz
from tests.channels.stored.exports import RATE


@pytest.fixture
def store(tmp_path):
    def stored(export, gains, delays, write=write_npz, **settings):
        layout = export.__name__.split("_")[1]
        defaults = {"layout": layout, "port_order": "ours", "sampling_hz": None if layout == "ours" else RATE}
        return StoredChannel(write(tmp_path / "file", **export(gains, delays)), **defaults | settings)

    return stored
