"""The LTE uplink arrival interface, the interfaces of its blocks, and the link that runs them."""

from .blocks.knowledge import BeamKnowledge
from .blocks.protocols import ChannelModel, Combiner, DataFormat, Detector, Drop, Estimator
from .blocks.scene import AntennaArray, Scene
from .blocks.values import ChannelEstimate, Paths
from .blocks.wiring import Wiring
from .link.loop import Link
from .link.metrics import SubframeRecord
from .mac.harq import Turbo
from .mac.uncoded import Uncoded
from .phy.frame import Frame
from .phy.modulation import Modulation
from .phy.signals import Detection, Pilots
from .phy.waveform import Ofdm, ScFdma
from .support.errors import BlockError, InputError, SimulationWarning

__all__ = [
    "AntennaArray",
    "BeamKnowledge",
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
    "Wiring",
]
