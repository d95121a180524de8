"""Green waves, found by a second Ising problem.

On a common cycle C, the spin sᵢ says which half signal i's main stage takes. A platoon of f
vehicles a second that takes T from j to i meets green if sᵢ sⱼ has the sign of cos(2πT / C), so

    Jᵢⱼ = -Σ_feeds f · side(from) · side(to) · cos(2πT / C)

where a lane's side is +1 if the main stage serves it and -1 if another does. The ground state
leans on each signal's search, as strongly as the platoons that it keeps moving.
"""

from typing import NamedTuple

import numpy as np

from ampic import tune as T
from ampic.arrays import Floats
from ampic.controllers.delay.couplings import Links
from ampic.controllers.delay.timing import Signals
from ampic.estimation import Estimator
from ampic.ising import Ising, Structure
from ampic.solvers import Chain
from ampic.solvers.settings import SolverSettings

REVIEW_S = 120.0


class Wave(NamedTuple):
    side: Floats
    """By stage: +1 for each signal's main stage, -1 for the others."""
    pull: Floats
    """By signal: its spin, times the flow that its place in the wave keeps moving."""
    clock: Floats


def new_wave(signals: Signals) -> Wave:
    return Wave(np.zeros(signals.stage_start[-1]), np.zeros(len(signals.max_red_s)), np.zeros(3))


def lean(out, wave, known: Estimator, signals, links: Links, now_s, step_s):
    X = T.X
    if not X[T.WAVE]:
        return
    wave.clock[0] -= step_s
    if wave.clock[0] <= 0:
        wave.clock[0] = REVIEW_S
        layout, feeds, traffic = known.layout, known.feeds, known.traffic
        wave.side[:] = -1
        wave.side[signals.stage_start[:-1]] = 1
        side = np.where(known.lines.served[known.service.start[:-1]] > 0, 1.0, -1.0)
        to = np.bincount(layout.lane_approach, side * traffic.lane_share)
        w = (
            feeds.taken
            / feeds.offered
            * traffic.flow_per_s[layout.feed_lane]
            * side[layout.feed_lane]
            * to[layout.feed_approach]
        )
        C = X[T.D]
        ok = links.feed_pair >= 0
        j = np.bincount(
            links.feed_pair[ok], (-w * np.cos(2 * np.pi * feeds.travel_s / C))[ok], len(links.pairs)
        )
        n = len(wave.pull)
        with Chain(SolverSettings(chain=("anneal",)), Structure(n, links.pairs)) as chain:
            s = chain.solve(Ising(-0.02 * wave.pull + 1e-6, links.pairs, j)).spins.astype(float)
        if s @ wave.pull < 0:
            s = -s
        a, b = links.pairs.T
        field = -(np.bincount(a, j * s[b], n) + np.bincount(b, j * s[a], n))
        wave.pull[:] = field
        wave.clock[2] = C
    t = now_s + np.arange(out.shape[1])
    c = np.cos(2 * np.pi * t / wave.clock[2])
    np.multiply.outer(-X[T.WAVE] * wave.pull, c if X[T.E] else np.sign(c), out=out)
