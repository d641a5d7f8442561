"""The two searches on an opening: for the best column, and for the best single beams."""

import math
from typing import NamedTuple

from lte_uplink.support.arrays import Integers

from .alphabet import Moves
from .compiling import jit_kernel
from .opening import Opening, change_trial, noise_rise, take_trial, trial_utility
from .tabu import next_seed, rest

LEAST_GAIN = 1e-5
"""Of the utility: less is taken for rounding error."""


class RateWalk(NamedTuple):
    moves: int
    most_on: int
    """The inputs of the chain."""
    least_noise: float
    """Columns with a smaller x^H P x are not visited."""
    fair: bool


@jit_kernel
def rate_search(
    opening: Opening,
    best: Integers,
    usable: Integers,
    walk: RateWalk,
    moves: Moves,
    seed: int,
    scratch: Integers,
) -> None:
    """Overwrites the codes `best` with the best on a tabu walk from them, which changes only `usable` beams.

    `scratch` is [2, beam].
    """
    codes, free_at, off = scratch[0], scratch[1], len(moves.values) - 1
    noise, on = 0.0, 0
    for beam in usable:
        codes[beam], free_at[beam] = best[beam], 0
        noise += change_trial(opening, beam, moves.values[codes[beam]])
        on += codes[beam] != off
    highest = trial_utility(opening, usable[0], 0j, noise, walk.fair)
    for move in range(walk.moves):
        top, chosen, chosen_code = -math.inf, -1, 0
        for beam in usable:
            code = codes[beam]
            if free_at[beam] > move or (code == off and on >= walk.most_on):
                continue
            for kind in range(moves.targets.shape[1]):
                target = moves.targets[code, kind]
                change = moves.values[target] - moves.values[code]
                moved_noise = noise + noise_rise(opening, beam, change)
                if target != code and moved_noise > walk.least_noise:
                    utility = trial_utility(opening, beam, change, moved_noise, walk.fair)
                    if utility > top:
                        top, chosen, chosen_code = utility, beam, target
        if chosen < 0:
            continue
        noise += change_trial(opening, chosen, moves.values[chosen_code] - moves.values[codes[chosen]])
        on += (chosen_code != off) - (codes[chosen] != off)
        seed = next_seed(seed)
        codes[chosen], free_at[chosen] = chosen_code, move + rest(seed, 2 * min(len(usable), 2 * on))
        if top > highest + LEAST_GAIN:
            highest = top
            for beam in usable:
                best[beam] = codes[beam]


@jit_kernel
def sort_beams(opening: Opening, order: Integers, count: int, fair: bool) -> None:
    """Moves `count` beams to the front of `order`: each the best to take after those before it."""
    for place in range(count):
        top, chosen = -math.inf, place
        for index in range(place, len(order)):
            beam = order[index]
            utility = trial_utility(opening, beam, 1 + 0j, opening.noise[beam, beam].real, fair)
            if utility > top:
                top, chosen = utility, index
        order[place], order[chosen] = order[chosen], order[place]
        take_trial(opening, change_trial(opening, order[place], 1 + 0j))
