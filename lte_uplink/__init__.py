"""The LTE uplink air interface, the interfaces of its blocks, and the link that runs them."""

from ._coding import Turbo
from ._errors import BlockError, InputError, SimulationWarning
from ._frame import Frame
from ._interfaces import ChannelModel, Combiner, DataFormat, Detector, Drop, Estimator
from ._link import Link
from ._metrics import SubframeRecord
from ._modulation import Modulation
from ._scene import AntennaArray, Scene
from ._signals import ChannelEstimate, Detection, Paths, Pilots
from ._uncoded import Uncoded
from ._waveform import Ofdm, ScFdma

__all__ = [
    "AntennaArray",
    "BlockError",
    "ChannelEstimate",
    "ChannelModel",
    "Combiner",
    "DataFormat",
    "Detection",
    "Detector",
    "Drop",
    "Estimator",
    "Frame",
    "InputError",
    "Link",
    "Modulation",
    "Ofdm",
    "Paths",
    "Pilots",
    "ScFdma",
    "Scene",
    "SimulationWarning",
    "SubframeRecord",
    "Turbo",
    "Uncoded",
]
