"""The PUSCH with control information, from bits to modulation symbols and back, as checked functions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lte_uplink.phy.arguments import as_bits, as_field, as_signal, as_variance
from lte_uplink.phy.demapper import demap
from lte_uplink.phy.scrambling import checked_seed
from lte_uplink.support.arrays import Bits, Complex
from lte_uplink.support.errors import InputError, require_instance, require_integer

from .multiplexing import Multiplex, Uci, UciBits
from .shared_channel import SoftBuffer
from .transport_blocks import checked_format, checked_transmission, require_block_fits
from .transport_format import TransportFormat


class DecodedPusch(NamedTuple):
    """What `decode_pusch` returns. The bits are best guesses, also where a check failed."""

    bits: Bits
    """[..., bit]: the transport block."""
    passed: NDArray[np.bool_]
    """[...]: whether its CRCs passed."""
    ack: Bits
    """[..., o_ack]"""
    ri: Bits
    """[..., o_ri]"""
    cqi: Bits
    """[..., o_cqi]"""
    ack_detected: NDArray[np.bool_]
    """[...]: whether `ack` was sent at all. A user who missed its downlink grant sends data in its place."""
    cqi_passed: NDArray[np.bool_]
    """[...]: as `decode_cqi` has it."""


def encode_pusch(
    bits: ArrayLike,
    *,
    mcs: int,
    n_prb: int,
    rnti: int,
    subframe: int,
    cell_id: int,
    uci: Uci = Uci(),
    ack: ArrayLike = (),
    ri: ArrayLike = (),
    cqi: ArrayLike = (),
    rv: int = 0,
    shortened: bool = False,
    block_bits: int | None = None,
    extended_cp: bool = False,
    enable_64qam: bool = True,
    mcs_table: str = "64qam",
) -> Complex:
    """Transport blocks [..., bit] and control information to QAM symbols [..., data symbol, 12 n_prb].

    This is `encode_transport_block`, `scramble` and `qam_map`, with `ack`, `ri` and `cqi` [..., bit] among
    the data (TS 36.212 clauses 5.2.2.6 to 5.2.2.8). In `ack`, 1 acknowledges. `transform_precode` comes next.

    >>> grant = {"mcs": 5, "n_prb": 6, "rnti": 61, "subframe": 2, "cell_id": 11}
    >>> encode_pusch(np.ones(504), **grant, uci=Uci(o_ack=1), ack=[1]).shape
    (12, 72)
    """
    form = checked_format(mcs, n_prb, block_bits, mcs_table, enable_64qam)
    multiplex = _checked_multiplex(form, uci, n_prb, rv, shortened, extended_cp, (rnti, subframe, cell_id))
    require_block_fits(blocks := as_bits("bits", bits), form, mcs, n_prb)
    leading, given = (
        blocks.shape[:-1],
        {"ack": (ack, uci.o_ack), "ri": (ri, uci.o_ri), "cqi": (cqi, uci.o_cqi)},
    )
    fields = [as_field(name, value, count, leading) for name, (value, count) in given.items()]
    labels = [
        multiplex.labels(blocks[at], UciBits(*(field[at] for field in fields))) for at in np.ndindex(leading)
    ]
    return form.modulation.map(np.reshape(labels, (*leading, *multiplex.transmission.shape)))


def decode_pusch(
    symbols: ArrayLike,
    noise_variance: ArrayLike,
    *,
    mcs: int,
    n_prb: int,
    rnti: int,
    subframe: int,
    cell_id: int,
    uci: Uci = Uci(),
    rv: int = 0,
    shortened: bool = False,
    block_bits: int | None = None,
    extended_cp: bool = False,
    enable_64qam: bool = True,
    mcs_table: str = "64qam",
    iterations: int = 8,
) -> DecodedPusch:
    """Undoes `encode_pusch`, from equalised symbols [..., data symbol, 12 n_prb].

    `noise_variance` is that of their error, as for `qam_demap`. Data is taken for an ACK at most about once
    in 100. So an ACK on fewer than 8 channel bits, which data matches too often, never counts as detected.

    >>> grant = {"mcs": 5, "n_prb": 6, "rnti": 61, "subframe": 2, "cell_id": 11, "uci": Uci(o_ack=2)}
    >>> decoded = decode_pusch(encode_pusch(np.ones(504), **grant, ack=[1, 0]), 0.1, **grant)
    >>> bool(decoded.passed), bool(decoded.ack_detected), decoded.ack.tolist()
    (True, True, [1, 0])
    """
    form = checked_format(mcs, n_prb, block_bits, mcs_table, enable_64qam)
    multiplex = _checked_multiplex(form, uci, n_prb, rv, shortened, extended_cp, (rnti, subframe, cell_id))
    require_integer("iterations", iterations, 1)
    received, shape = as_signal("symbols", symbols), multiplex.transmission.shape
    if received.shape[-2:] != shape:
        raise InputError(
            f"symbols has shape {received.shape}, which does not fit n_prb={n_prb}, shortened={shortened} "
            f"and extended_cp={extended_cp}: pass [..., {', '.join(map(str, shape))}]"
        )
    variance, leading, rows = as_variance(noise_variance, received.shape), received.shape[:-2], []
    for at in np.ndindex(leading):
        multiplex.add_to(buffer := SoftBuffer(form), demap(received[at], variance[at], form.modulation))
        passed = (block := buffer.decode(int(iterations))) is not None
        control, *checks = multiplex.decode_control(received[at], variance[at])
        rows.append((block if passed else buffer.best_guess(int(iterations)), passed, *control, *checks))
    columns = map(np.array, zip(*rows, strict=True))
    return DecodedPusch(*(column.reshape((*leading, *column.shape[1:]))[()] for column in columns))


def _checked_multiplex(
    form: TransportFormat,
    uci: Uci,
    n_prb: int,
    rv: int,
    shortened: bool,
    extended_cp: bool,
    scrambling: tuple[int, int, int],
) -> Multiplex:
    transmission = checked_transmission(n_prb, rv, shortened, extended_cp)
    require_instance("uci", uci, Uci)
    return Multiplex(form, transmission._replace(scrambling_seed=checked_seed(*scrambling)), uci, extended_cp)
