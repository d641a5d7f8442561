"""The LTE uplink arrival interface, the interfaces of its blocks, and the link that runs them."""

from .blocks.acquisition import Acquisition, AcquisitionSetup, BeamOutputs, ChainOutputs, ReceivedPilots
from .blocks.adaptation import Adaptation, LinkReport, Schemes
from .blocks.knowledge import BeamKnowledge
from .blocks.protocols import (
    ChannelModel,
    Combiner,
    DataFormat,
    Detector,
    Drop,
    Estimator,
    InformedCombiner,
    LensModel,
    Selection,
)
from .blocks.scene import AntennaArray, Scene
from .blocks.values import ChannelEstimate, Paths
from .blocks.wiring import Wiring
from .link.loop import Link
from .link.metrics import SubframeRecord
from .mac.adaptation import MeasuredAdaptation, PredictedAdaptation
from .mac.harq import Turbo
from .mac.uncoded import Uncoded
from .phy.frame import Frame
from .phy.modulation import Modulation
from .phy.signals import Detection, Pilots
from .phy.waveform import Ofdm, ScFdma
from .support.errors import BlockError, InputError, SimulationWarning

__all__ = [
    "Acquisition",
    "AcquisitionSetup",
    "Adaptation",
    "AntennaArray",
    "BeamKnowledge",
    "BeamOutputs",
    "BlockError",
    "ChainOutputs",
    "ChannelEstimate",
    "ChannelModel",
    "Combiner",
    "DataFormat",
    "Detection",
    "Detector",
    "Drop",
    "Estimator",
    "Frame",
    "InformedCombiner",
    "InputError",
    "LensModel",
    "Link",
    "LinkReport",
    "MeasuredAdaptation",
    "Modulation",
    "Ofdm",
    "Paths",
    "Pilots",
    "PredictedAdaptation",
    "ReceivedPilots",
    "ScFdma",
    "Scene",
    "Schemes",
    "Selection",
    "SimulationWarning",
    "SubframeRecord",
    "Turbo",
    "Uncoded",
    "Wiring",
]
