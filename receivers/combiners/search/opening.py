"""What one more RF chain can add to the users' rates, given the chains so far.

On one tone, let E be the users' error covariance after MMSE on those chains. For a new column x, let x^H P x
be the noise that they do not already show, and a = B x the same part of the users' signals. With c = E a,
the new chain lowers user u's mean squared error from E_uu by |c_u|^2 / (x^H P x + a^H c).

Both a and c are linear in x, so changing one entry is scored in O(users x tones). Taking the chain changes
P, B and E B by rank one, so nothing is ever inverted. The sums along the tones run in single precision.
"""

import math
from typing import NamedTuple

import numpy as np

from lte_uplink.support.arrays import Complex, Real

from .alphabet import power
from .compiling import jit_helper, jit_inline, jit_kernel

LEAST_ERROR = 1e-7
"""What single precision can resolve."""
LEAST_RATE = 1e-3
"""In nats. The fair aim adds it to each rate, so that a user who cannot be heard does not count for all."""


class Opening(NamedTuple):
    signals: Real
    """[beam, 4, user x tone]: the real and imaginary parts of B's column, and then of E B's."""
    noise: Complex
    """[beam, beam]: P."""
    errors: Real
    """[user]: E_uu, as the mean over the tones."""
    trial_signals: Real
    """[4, user x tone]: a and c, for the column on trial."""
    trial_noise: Complex
    """[beam]: P x, for the same."""
    scratch: Real
    """[3, user x tone]"""

    def after(self, columns: Complex) -> "Opening":
        """A copy in which these [chain, beam] have been taken."""
        opening = Opening._make(part.copy() for part in self)
        _take_all(opening, columns)
        return opening


def first_opening(responses: Complex, noise: Complex) -> Opening:
    """Before any chain, from the responses [beam, user, tone] and the covariance of the noise."""
    beams, users, tones = responses.shape
    flat = responses.reshape(beams, -1)
    signals = np.ascontiguousarray(np.stack([flat.real, -flat.imag] * 2, axis=1), np.float32)
    trial, scratch = (np.zeros((rows, users * tones), np.float32) for rows in (4, 3))
    return Opening(signals, noise.copy(), np.ones(users), trial, np.zeros(beams, complex), scratch)


@jit_kernel
def _take_all(opening: Opening, columns: Complex) -> None:
    for chain in range(len(columns)):
        noise = 0.0
        for beam in range(columns.shape[1]):
            if columns[chain, beam] != 0:
                noise += change_trial(opening, beam, columns[chain, beam])
        take_trial(opening, noise)


@jit_inline
def noise_rise(opening: Opening, beam: int, change: complex) -> float:
    """Of x^H P x, were `change` added to one entry of the column on trial."""
    pull = (change.conjugate() * opening.trial_noise[beam]).real
    return 2 * pull + power(change) * opening.noise[beam, beam].real


@jit_helper
def change_trial(opening: Opening, beam: int, change: complex) -> float:
    """Adds `change` to one entry of the column on trial, and returns the rise of x^H P x."""
    rise = noise_rise(opening, beam, change)
    for other in range(len(opening.noise)):
        opening.trial_noise[other] += opening.noise[beam, other].conjugate() * change
    _add_multiple(opening.trial_signals, opening.signals[beam], 0, change)
    _add_multiple(opening.trial_signals, opening.signals[beam], 2, change)
    return rise


@jit_inline
def trial_utility(opening: Opening, beam: int, change: complex, noise: float, fair: bool) -> float:
    """The aim, were `change` added to one entry of the column on trial, which makes x^H P x `noise`."""
    _hear(opening, beam, change, noise)
    product = 1.0
    for user in range(len(opening.errors)):
        error = _lowered_error(opening, user)
        product *= LEAST_RATE - math.log(error) if fair else 1 / error
    return math.log(product)


@jit_helper
def take_trial(opening: Opening, noise: float) -> None:
    """Makes the column on trial a chain, and leaves an empty one on trial. `noise` is its x^H P x."""
    trial, shown, users = opening.trial_signals, opening.trial_noise, len(opening.errors)
    tones = trial.shape[1] // users
    _hear(opening, 0, 0j, noise)
    for user in range(users):
        opening.errors[user] = _lowered_error(opening, user)
    shares, overlap = opening.scratch[0], opening.scratch[1:]
    for beam in range(len(shown)):
        signals, weight = opening.signals[beam], shown[beam] * (1 / noise)
        # With p = P x, E B falls by c (p^H + c^H B) / (x^H P x + a^H c).
        for tone in range(tones):
            overlap[0, tone], overlap[1, tone] = shown[beam].real, -shown[beam].imag
        for user in range(users):
            c_real, c_imag = trial[2, user * tones :], trial[3, user * tones :]
            real, imag = signals[0, user * tones :], signals[1, user * tones :]
            for tone in range(tones):
                overlap[0, tone] += c_real[tone] * real[tone] + c_imag[tone] * imag[tone]
                overlap[1, tone] += c_real[tone] * imag[tone] - c_imag[tone] * real[tone]
        for user in range(users):
            c_real, c_imag = trial[2, user * tones :], trial[3, user * tones :]
            real, imag = signals[2, user * tones :], signals[3, user * tones :]
            for tone in range(tones):
                real[tone] -= shares[tone] * (
                    c_real[tone] * overlap[0, tone] - c_imag[tone] * overlap[1, tone]
                )
                imag[tone] -= shares[tone] * (
                    c_real[tone] * overlap[1, tone] + c_imag[tone] * overlap[0, tone]
                )
        _add_multiple(signals, trial, 0, -weight.conjugate())
        for other in range(len(shown)):
            opening.noise[beam, other] -= weight * shown[other].conjugate()
    for beam in range(len(shown)):
        shown[beam] = 0j
    for part in range(4):
        for index in range(trial.shape[1]):
            trial[part, index] = 0


@jit_inline
def _add_multiple(total: Real, term: Real, part: int, factor: complex) -> None:
    """On the rows `part` and `part + 1`, which are real and imaginary."""
    real, imag = np.float32(factor.real), np.float32(factor.imag)
    total_real, total_imag, term_real, term_imag = total[part], total[part + 1], term[part], term[part + 1]
    for index in range(len(total_real)):
        total_real[index] += real * term_real[index] - imag * term_imag[index]
        total_imag[index] += real * term_imag[index] + imag * term_real[index]


@jit_inline
def _hear(opening: Opening, beam: int, change: complex, noise: float) -> None:
    """Leaves 1 / (x^H P x + a^H c) for each tone in the first row of the scratch, and |c|^2 in the second."""
    real, imag = np.float32(change.real), np.float32(change.imag)
    now, step, heard, squares = (
        opening.trial_signals,
        opening.signals[beam],
        opening.scratch[0],
        opening.scratch[1],
    )
    users = len(opening.errors)
    tones = len(heard) // users
    for index in range(len(heard)):
        a_real = now[0, index] + real * step[0, index] - imag * step[1, index]
        a_imag = now[1, index] + real * step[1, index] + imag * step[0, index]
        c_real = now[2, index] + real * step[2, index] - imag * step[3, index]
        c_imag = now[3, index] + real * step[3, index] + imag * step[2, index]
        heard[index], squares[index] = a_real * c_real + a_imag * c_imag, c_real * c_real + c_imag * c_imag
    for user in range(1, users):
        of_user = heard[user * tones :]
        for tone in range(tones):
            heard[tone] += of_user[tone]
    for tone in range(tones):
        heard[tone] = np.float32(1) / (abs(heard[tone]) + np.float32(noise))


@jit_inline
def _lowered_error(opening: Opening, user: int) -> float:
    """Follows `_hear`."""
    tones = opening.scratch.shape[1] // len(opening.errors)
    shares, squares, fall = opening.scratch[0], opening.scratch[1, user * tones :], np.float32(0)
    for tone in range(tones):
        fall += squares[tone] * shares[tone]
    return max(opening.errors[user] - fall / tones, LEAST_ERROR)
