"""Captures as a radio would make them."""

import re

import numpy as np

from experiments.recordings.recording import decode_recording
from experiments.recordings.settings import parse, to_pusch_and_rate
from lte_uplink.phy.ofdm import modulate_at

LINE = re.compile(r"Sample (-?\d+), subframe (\d), rv (\d)\. Offset: (\S+) Hz, SINR: (\S+) dB, EVM: (\S+)%")


class Capture:
    """Noise has `snr_db` less power on a subcarrier than a subframe has."""

    def __init__(self, settings, duration_ms, rng):
        self.settings, self.rng = {name: str(value) for name, value in settings.items()}, rng
        self.pusch, self.rate_hz = to_pusch_and_rate(parse(self.settings))
        self.samples = np.zeros(round(duration_ms * self.rate_hz / 1e3), complex)

    def send(self, start, block=None, echoes=((0, 1),), **changes):
        """Each echo is a delay in seconds and a gain."""
        pusch, _ = to_pusch_and_rate(parse(self.settings | changes))
        block = self.rng.integers(2, size=pusch.form.bits, dtype=np.uint8) if block is None else block
        burst = modulate_at(pusch.grid(block), pusch.carrier, self.rate_hz)
        for delay_s, gain in echoes:
            places = start + round(delay_s * self.rate_hz) + np.arange(len(burst))
            inside = (places >= 0) & (places < len(self.samples))
            self.samples[places[inside]] += gain * burst[inside]
        return block

    def decode(self, folder, snr_db=60, offset_hz=0, dc=0, every=False, **changes):
        """The blocks or None, the figures of each that passed, and the report."""
        turned = self.samples * np.exp(2j * np.pi * offset_hz * np.arange(len(self.samples)) / self.rate_hz)
        noise = self.rng.normal(0, 10 ** (-snr_db / 20) / 2**0.5, 2 * len(turned)).view(complex)
        (turned + noise + dc).astype(np.complex64).tofile(folder / "air.cf32")
        passed, report = decode_recording(
            folder / "air.cf32", self.settings | changes, folder / "air.npy", every
        )
        names = ("start", "subframe", "rv", "offset_hz", "sinr_db", "evm")
        figures = [dict(zip(names, map(float, line), strict=True)) for line in LINE.findall(report)]
        return np.load(folder / "air.npy") if passed else None, figures, report
