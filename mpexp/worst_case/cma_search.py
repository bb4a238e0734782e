"""Search for a bad problem by one restart of CMA-ES (Hansen and Ostermeier, 2001)."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from cmaes import CMA
from numpy.random import Generator

from mpexp.worst_case.space import SearchSpace, SmallProblem
from mpexp.worst_case.trial import Trial, TrialRunner

SAMPLED = 0.25  # of a restart's tries
WIDE, NARROW = 0.5, 0.2  # the first spread: about a random problem, and about one that was climbed to


class SearchRestart(NamedTuple):
    space: SearchSpace
    tries: int
    seed: tuple[int, ...]
    origin: SmallProblem | None = None


def _cma_trials(
    judge: TrialRunner, space: SearchSpace, origin: SmallProblem, spread: float, rng: Generator
) -> Iterator[Trial]:
    while True:
        optimiser = CMA(space.vector(origin), spread, seed=int(rng.integers(2**32)))
        while not optimiser.should_stop():
            generation = []
            for _ in range(optimiser.population_size):
                vector = optimiser.ask()
                tried = judge(space.case(vector))
                generation.append((vector, -tried.score))
                yield tried
            optimiser.tell(generation)


def search_from_restart(judge: TrialRunner, restart: SearchRestart) -> Iterator[Trial]:
    """Yield the trials of one CMA-ES search, which starts from the best of some random problems."""
    space, tries, seed, origin = restart
    rng, spread = np.random.default_rng(seed), NARROW
    if origin is None:
        sample = []
        for _ in range(max(int(SAMPLED * tries), 1)):
            sample.append(judge(space.case(space.draw(rng))))
            yield sample[-1]
        origin, spread = max(sample, key=lambda tried: tried.score).case, WIDE
        tries -= len(sample)
    yield from islice(_cma_trials(judge, space, origin, spread, rng), tries)
