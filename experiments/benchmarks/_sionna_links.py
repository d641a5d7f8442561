"""The paper's scenario built from Sionna's blocks, to time ours against.

These links do less than ours: their projection is fixed, and they neither sound nor adapt.
"""

import torch
from sionna.phy import config
from sionna.phy.channel import (
    ApplyOFDMChannel,
    OFDMChannel,
    cir_to_ofdm_channel,
    gen_single_sector_topology,
    subcarrier_frequencies,
)
from sionna.phy.channel.tr38901 import PanelArray, UMi
from sionna.phy.fec.crc import CRCDecoder, CRCEncoder
from sionna.phy.fec.scrambling import Descrambler, Scrambler
from sionna.phy.fec.turbo import TurboDecoder, TurboEncoder
from sionna.phy.mapping import BinarySource, Demapper, Mapper
from sionna.phy.mimo import StreamManagement
from sionna.phy.ofdm import LMMSEEqualizer, LSChannelEstimator, ResourceGrid, ResourceGridMapper

_USERS, _CHAINS, _BITS, _CARRIER_HZ, _SPEED_MS = 2, 8, 4, 2.6e9, 3 / 3.6
_BLOCK_BITS, _CODE_BLOCKS = 28336, 5  # Of MCS 15 on 100 PRB, which is 16QAM at a rate just under 1/2.


class StockLink:
    """UMi and OFDMChannel at all 128 ports, a projection to 8 chains, LS, LMMSE and hard demapping."""

    def __init__(self, snr_db: float = 0.0) -> None:
        torch.set_num_threads(1)
        config.device, config.seed = "cpu", 0
        self._noise_variance = torch.tensor(10 ** (-snr_db / 10))
        self._grid = grid = ResourceGrid(
            14, 1200, 15e3, _USERS, 1, 84, pilot_pattern="kronecker", pilot_ofdm_symbol_indices=[3, 10]
        )
        self._channel_bits = int(grid.num_data_symbols) * _BITS
        self._model = _urban_micro()
        self._channel = OFDMChannel(self._model, grid, normalize_channel=True)
        self._projection = torch.fft.fft(torch.eye(128), norm="ortho")[:_CHAINS]
        self._source, self._mapper, self._fill = (
            BinarySource(),
            Mapper("qam", _BITS),
            ResourceGridMapper(grid),
        )
        self._estimator = LSChannelEstimator(grid, interpolation_type="nn")
        self._equaliser = LMMSEEqualizer(grid, StreamManagement(torch.ones(1, _USERS).numpy(), 1))
        self._demapper = Demapper("maxlog", "qam", _BITS, hard_out=True)

    def subframe(self) -> float:
        """Simulates one, and returns its bit error rate."""
        with torch.no_grad():
            bits = self._source([1, _USERS, 1, self._channel_bits])
            return float((self._demapper(*self._equalised(bits)) != bits).float().mean())

    def _equalised(self, bits: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """The symbols that carry these bits, as they are received, and their noise variance."""
        received = self._chains(self._fill(self._mapper(bits)))
        estimate = self._estimator(received, self._noise_variance)
        return self._equaliser(received, *estimate, self._noise_variance)

    def _chains(self, sent: torch.Tensor) -> torch.Tensor:
        return self._project(self._channel(sent, self._noise_variance))

    def _project(self, ports: torch.Tensor) -> torch.Tensor:
        return torch.einsum("cp,brp...->brc...", self._projection, ports)


class ProjectingLink(StockLink):
    """The same, but the paths are projected on the chains before any subcarrier is formed."""

    def __init__(self, snr_db: float = 0.0) -> None:
        super().__init__(snr_db)
        self._frequencies = subcarrier_frequencies(self._grid.fft_size, self._grid.subcarrier_spacing)
        self._apply = ApplyOFDMChannel()

    def _chains(self, sent: torch.Tensor) -> torch.Tensor:
        gains, delays = self._model(14, 1 / self._grid.ofdm_symbol_duration)
        power = gains.abs().square().sum(-2, keepdim=True).mean((2, -1), keepdim=True)
        response = cir_to_ofdm_channel(self._frequencies, self._project(gains * power.rsqrt()), delays)
        return self._apply(sent, response, self._noise_variance)


class CodedStockLink(StockLink):
    """The stock link with both CRCs, the LTE turbo code, scrambling, soft demapping and max-log decoding.

    Its equal is `Link(Tr38901("umi"), Receiver(SequentialGreedy(2)), coding=Turbo(mcs=15, iterations=1,
    max_transmissions=1), snr_db=10)`: for each user, five code blocks of 5696 bits in 16QAM. Sionna's decoder
    cannot stop early as ours does, so more iterations would flatter ours. At this SNR the fixed projection
    leaves up to a few wrong bits in a thousand, which one iteration corrects. Sionna has no LTE rate
    matching, and punctures every other parity bit.
    """

    def __init__(self, snr_db: float = 10.0, iterations: int = 1) -> None:
        super().__init__(snr_db)
        self._block_crc, self._code_block_crc = CRCEncoder("CRC24A"), CRCEncoder("CRC24B")
        self._block_check, self._code_block_check = (
            CRCDecoder(self._block_crc),
            CRCDecoder(self._code_block_crc),
        )
        self._encoder = TurboEncoder(constraint_length=4, rate=1 / 2, terminate=True)
        self._decoder = TurboDecoder(self._encoder, num_iter=iterations, algorithm="maxlog")
        self._scrambler = Scrambler(keep_state=True)
        self._descrambler = Descrambler(self._scrambler, binary=False)
        self._demapper = Demapper("maxlog", "qam", _BITS)

    def subframe(self) -> float:
        """Simulates one, and returns the share of its transport blocks that fail their CRC."""
        with torch.no_grad():
            blocks = self._block_crc(self._source([_USERS, _BLOCK_BITS]))
            codewords = self._encoder(self._code_block_crc(blocks.reshape(_USERS * _CODE_BLOCKS, -1)))
            coded = codewords.reshape(1, _USERS, 1, -1)
            padded = torch.nn.functional.pad(coded, (0, self._channel_bits - coded.shape[-1]))
            llrs = self._descrambler(self._demapper(*self._equalised(self._scrambler(padded))))
            pieces, _ = self._code_block_check(
                self._decoder(llrs[..., : coded.shape[-1]].reshape(codewords.shape))
            )
            _, passed = self._block_check(pieces.reshape(_USERS, -1))
            return float(1 - passed.float().mean())


class CodedProjectingLink(CodedStockLink, ProjectingLink):
    """`CodedStockLink` with the paths projected first. The same `Link` of ours is its equal."""


def _urban_micro() -> UMi:
    handset = PanelArray(1, 1, "single", "V", "omni", _CARRIER_HZ)
    station = PanelArray(2, 32, "dual", "cross", "38.901", _CARRIER_HZ)
    model = UMi(
        _CARRIER_HZ, "low", handset, station, "uplink", enable_pathloss=False, enable_shadow_fading=False
    )
    speeds = {"min_ut_velocity": _SPEED_MS, "max_ut_velocity": _SPEED_MS}
    model.set_topology(*gen_single_sector_topology(1, _USERS, "umi", **speeds))
    return model
