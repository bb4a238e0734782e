"""One restart of CMA-ES (Hansen and Ostermeier, 2001), from the best of some random problems."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from cmaes import CMA
from numpy.random import Generator

from mpexp.search.judge import Judge, Try
from mpexp.search.space import Case, Space

SAMPLED = 0.25  # of a restart's tries
WIDE, NARROW = 0.5, 0.2  # the first spread: about a random problem, and about one that was climbed to


class Restart(NamedTuple):
    space: Space
    tries: int
    seed: tuple[int, ...]
    origin: Case | None = None


def _evolved(judge: Judge, space: Space, origin: Case, spread: float, rng: Generator) -> Iterator[Try]:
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


def climb(judge: Judge, restart: Restart) -> Iterator[Try]:
    space, tries, seed, origin = restart
    rng, spread = np.random.default_rng(seed), NARROW
    if origin is None:
        sample = []
        for _ in range(max(int(SAMPLED * tries), 1)):
            sample.append(judge(space.case(space.draw(rng))))
            yield sample[-1]
        origin, spread = max(sample, key=lambda tried: tried.score).case, WIDE
        tries -= len(sample)
    yield from islice(_evolved(judge, space, origin, spread, rng), tries)
