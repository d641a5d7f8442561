"""Simulated annealing of columns that share no beam.

Such columns are orthogonal, so they capture the sum of x^H R x / (beams in x + the chain's own noise). A move
offers one input of a chain to a beam, at the phase that suits that chain best. The beam that was there takes
the newcomer's old place, or goes off. Few moves are accepted, so what a chain would gain by each offer is
kept in a table, and worked out anew only after that chain has changed.

Two fictions spare the moves their special cases: an empty input holds a silent beam, with index L, and the
beams that are off belong to a chain that counts for nothing, with index K.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import uint64

from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.vectors import LANES, Vector, larger, load, power, root, store

from .alphabet import nearest
from .compiling import jit_helper, jit_inline, jit_kernel

EXPONENTIAL = -np.log((np.arange(256) + 0.5) / 256)
"""Quantiles of the exponential distribution: the losses that Metropolis's rule allows at temperature 1."""
LEAST_GAIN = 1e-12
"""Less is rounding error."""


class _Groups(NamedTuple):
    members: Integers
    """[chain, input]: the beam on it."""
    chains: Integers
    """[beam]"""
    inputs: Integers
    """[beam]: its place in its chain."""
    values: Complex
    """[beam]: its entry of the column."""
    fields: Complex
    """[chain, beam]: R x."""
    powers: Real
    """[chain]: x^H R x."""
    counts: Integers
    """[chain]: its beams."""
    chain_noise: float
    """In units of a beam's noise."""


class _Table(NamedTuple):
    """In single precision, as it only decides on moves. The beams are padded to whole vectors."""

    gains: Real
    """[chain, input, beam]: what the chain gains if the beam takes that input. Its own beam would turn."""
    images: Complex
    strengths: Real
    """[beam]: the diagonal of R."""
    fields: Complex
    outdated: Integers
    """[chain, input]"""


def anneal_groups(
    matrix: Complex,
    chains: int,
    inputs: int,
    chain_noise: float,
    phases: Complex,
    temperatures: Real,
    moves: int,
) -> Complex:
    """The best columns [chain, beam] seen in `moves` at each temperature, from the strongest beams."""
    beams = len(matrix)
    images = np.zeros((beams + 1, beams + 1), complex)  # Row b is R times beam b.
    images[:beams, :beams] = matrix.T
    strongest = np.argsort(-matrix.diagonal().real, kind="stable")[:chains]
    leaders = np.append(strongest, beams)
    groups = _Groups(
        members=np.full((chains + 1, inputs), beams),
        chains=np.full(beams + 1, chains),
        inputs=np.zeros(beams + 1, int),
        values=np.ones(beams + 1, complex),
        fields=images[leaders],
        powers=images[leaders, leaders].real.copy(),
        counts=np.ones(chains + 1, int),
        chain_noise=chain_noise,
    )
    groups.members[:, 0], groups.chains[strongest] = leaders, np.arange(chains)
    best_chains, best_values = groups.chains.copy(), groups.values.copy()
    if inputs > 1:
        _anneal(
            images,
            groups,
            _table(matrix, leaders, inputs),
            phases,
            temperatures,
            moves,
            best_chains,
            best_values,
        )
    return np.where(best_chains[:beams] == np.arange(chains)[:, None], best_values[:beams], 0)


def _table(matrix: Complex, leaders: Integers, inputs: int) -> _Table:
    images = np.zeros((len(matrix) + LANES,) * 2, np.complex64)
    images[: len(matrix), : len(matrix)] = matrix.T
    outdated = np.ones((len(leaders), inputs), np.uint8)
    outdated[-1] = False
    gains = np.zeros((*outdated.shape, len(images)), np.float32)
    return _Table(gains, images, images.diagonal().real.copy(), images[leaders], outdated)


@jit_kernel
def _anneal(
    images: Complex,
    groups: _Groups,
    table: _Table,
    phases: Complex,
    temperatures: Real,
    moves: int,
    best_chains: Integers,
    best_values: Complex,
) -> None:
    silent, off, inputs = len(images) - 1, len(groups.counts) - 1, groups.members.shape[1]
    offers = silent + 1 + silent // 8  # The surplus offers the silent beam, which empties the input.
    seed, lead = 1, 0.0  # Of the present columns over the best.
    for temperature in temperatures:
        for _ in range(moves):
            seed = seed * 6364136223846793005 + 1442695040888963407
            chain = ((seed >> 52) & 0xFFF) * off >> 12
            place = ((seed >> 40) & 0xFFF) * inputs >> 12
            coming = min(((seed >> 26) & 0x3FFF) * offers >> 14, silent)
            least = -temperature * EXPONENTIAL[(seed >> 18) & 0xFF]
            # A signed index would be checked for wrapping.
            source, old_place = groups.chains[uint64(coming)], groups.inputs[uint64(coming)]
            leaving = groups.members[uint64(chain), uint64(place)]
            source, place = (off, old_place) if source == chain else (source, place)
            if table.outdated[uint64(chain), uint64(place)]:
                _tabulate(groups, table, phases, chain, place)
            if table.outdated[uint64(source), uint64(old_place)]:
                _tabulate(groups, table, phases, source, old_place)
            swapped = table.gains[uint64(source), uint64(old_place), uint64(leaving)]
            emptied = table.gains[uint64(source), uint64(old_place), uint64(silent)]
            if table.gains[uint64(chain), uint64(place), uint64(coming)] + max(swapped, emptied) <= least:
                continue
            lead += _leave(images, groups, chain, place)
            if source != off:
                lead += _leave(images, groups, source, old_place)
                lead += _join(
                    images, groups, phases, source, old_place, leaving if swapped > emptied else silent
                )
                _outdate(groups, table, source)
            lead += _join(images, groups, phases, chain, place, coming)
            _outdate(groups, table, chain)
            if lead > LEAST_GAIN:
                lead = 0.0
                for beam in range(silent):
                    best_chains[beam], best_values[beam] = groups.chains[beam], groups.values[beam]


@jit_inline
def _outdate(groups: _Groups, table: _Table, chain: int) -> None:
    for place in range(table.outdated.shape[1]):
        table.outdated[chain, place] = True
    for beam in range(groups.fields.shape[1]):
        table.fields[chain, beam] = groups.fields[chain, beam]


@jit_inline
def _tabulate(groups: _Groups, table: _Table, phases: Complex, chain: int, place: int) -> None:
    """A move that would change nothing, or leave the chain without a beam, gains minus infinity."""
    silent, leaving, snr = len(groups.values) - 1, groups.members[chain, place], _snr(groups, chain)
    value, staying = groups.values[leaving], groups.counts[chain] - (leaving != silent)
    field, strength = groups.fields[chain, leaving], table.strengths[leaving]
    rest = groups.powers[chain] + strength - 2 * (value.conjugate() * field).real
    share, gains = 1 / (staying + 1 + groups.chain_noise), table.gains[chain, place]
    fields, image = table.fields[chain], table.images[leaving]
    for beam in range(uint64(0), uint64(silent), uint64(LANES)):
        reach = _reach(load(fields, (beam,)) - load(image, (beam,)) * value, phases)
        store(gains, (beam,), (load(table.strengths, (beam,)) + reach + reach) * share + (rest * share - snr))
    gains[silent] = -math.inf
    if staying and leaving != silent:
        gains[silent] = rest / (staying + groups.chain_noise) - snr
    if not staying or nearest(field - strength * value, phases) == value:
        gains[leaving] = -math.inf
    table.outdated[chain, place] = False


@jit_inline
def _snr(groups: _Groups, chain: int) -> float:
    return groups.powers[chain] / (max(groups.counts[chain], 1) + groups.chain_noise)


@jit_inline
def _reach(pull: Vector, phases: Complex) -> Vector:
    """The largest real part that a phase can give `pull`. Past 3 bits, that is taken to be all of it."""
    real, imag = larger(pull.real, 0.0 - pull.real), larger(pull.imag, 0.0 - pull.imag)
    if len(phases) == 2:
        return real
    if len(phases) == 4:
        return larger(real, imag)
    if len(phases) == 8:
        return larger(larger(real, imag), (real + imag) * math.sqrt(0.5))
    return root(power(pull))


@jit_helper
def _leave(images: Complex, groups: _Groups, chain: int, place: int) -> float:
    """Empties an input, and returns the gain."""
    beam, silent = groups.members[chain, place], len(images) - 1
    if beam == silent:
        return 0.0
    groups.members[chain, place], groups.chains[beam] = silent, len(groups.counts) - 1
    return _add(images, groups, chain, beam, -groups.values[beam], groups.counts[chain] - 1)


@jit_helper
def _join(images: Complex, groups: _Groups, phases: Complex, chain: int, place: int, beam: int) -> float:
    """Fills an empty input, and returns the gain."""
    if beam == len(images) - 1:
        return 0.0
    groups.members[chain, place], groups.chains[beam], groups.inputs[beam] = beam, chain, place
    groups.values[beam] = nearest(groups.fields[chain, beam], phases)
    return _add(images, groups, chain, beam, groups.values[beam], groups.counts[chain] + 1)


@jit_helper
def _add(images: Complex, groups: _Groups, chain: int, beam: int, value: complex, count: int) -> float:
    before = _snr(groups, chain)
    groups.powers[chain] += (
        images[beam, beam].real + 2 * (value.conjugate() * groups.fields[chain, beam]).real
    )
    groups.counts[chain] = count
    for other in range(len(images)):
        groups.fields[chain, other] += images[beam, other] * value
    return _snr(groups, chain) - before
