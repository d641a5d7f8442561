"""The door through which every detector's output comes."""

import numpy as np

from lte_uplink import DataFormat, Detection, Detector, Modulation
from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.checks import block_error, checked, checked_variance, require_type


def joined(batches: list[Detection]) -> Detection:
    if len(batches) == 1:
        return batches[0]
    symbols = np.hstack([batch.symbols for batch in batches])
    variance = np.hstack([np.broadcast_to(batch.noise_variance, batch.symbols.shape) for batch in batches])
    llrs = [batch.llrs for batch in batches if batch.llrs is not None]
    return Detection(symbols, variance, tuple(map(np.concatenate, zip(*llrs, strict=True))) or None)


def run_detector(
    block: Detector, received: Complex, channel: Complex, noise_variance: float, data: DataFormat
) -> Detection:
    detection = block.detect(received, channel, noise_variance, data)
    require_type(block, detection, Detection)
    users, (_, rows, columns) = len(data.modulations), received.shape
    symbols = checked(
        block, "symbols", detection.symbols, np.complex64, user=users, symbol=rows, subcarrier=columns
    )
    variance = checked_variance(
        block,
        "noise variance",
        detection.noise_variance,
        user=users,
        symbol=(rows, 1),
        subcarrier=(columns, 1),
    )
    if detection.llrs is None:
        return Detection(symbols, variance)
    if len(detection.llrs) != users:
        raise block_error(block, f"LLRs for {len(detection.llrs)} users: return them for all {users}")
    llrs = tuple(
        checked(block, "LLRs", values, np.float32, symbol=rows, subcarrier=columns, bit=modulation.bits)
        for values, modulation in zip(detection.llrs, data.modulations, strict=True)
    )
    if all(map(_contradict, llrs, symbols)):
        raise block_error(block, "LLRs of the wrong sign: return log P(0)/P(1), which is positive for a 0")
    return Detection(symbols, variance, llrs)


def are_decisions(symbols: Complex, modulation: Modulation) -> bool:
    """Whether the first few symbols lie on points of the constellation."""
    if abs(float(symbols[0, 0].real) / modulation.half_distance % 2 - 1) > 1e-4:  # Settles nearly every call.
        return False
    return bool(np.abs(symbols[0, :8, None] - modulation.points).min(axis=1).max() < 1e-6)


def _contradict(llrs: Real, symbols: Complex) -> bool:
    """In every constellation the first two bits are 0 where the real and the imaginary part are positive."""
    agreement = np.sign(llrs[..., :2]) * np.sign(np.stack([symbols.real, symbols.imag], axis=-1))
    return bool(agreement.mean() < -0.5)
