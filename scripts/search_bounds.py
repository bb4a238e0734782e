"""Search every proven bound, under each loss and penalty that it covers.

    python -m scripts.search_bounds TRIES

It prints the largest share of each bound that was reached, for docs/theory.md. A crossing raises.
"""

import sys
from collections.abc import Iterator
from itertools import product
from tempfile import TemporaryDirectory
from typing import NamedTuple

from mpexp._internal.screen import Screen
from mpexp._internal.threads import blas_threads
from mpexp.config.composer import ConfigComposer, isolated_hydra
from mpexp.worst_case.refute import refute

LOSSES = ("squared", "logistic")
PENALTIES = ("l1", "elastic_net", "nonnegative")
REGULAR = "data.n=4 data.d=3"  # of full column rank
WIDE = "data.n=2 data.d=3"


class Claim(NamedTuple):
    row: str  # of the table of guarantees
    words: str
    against: str = "guarantee"

    def __str__(self) -> str:
        return f"{self.row}: {self.words}"


def _claims() -> Iterator[Claim]:
    for loss, penalty in product(LOSSES, PENALTIES):
        terms = f"loss={loss} penalty={penalty}"
        yield Claim("pg, otherwise", f"algo=pg {terms} {WIDE} lambda=0.1")
        yield Claim("fista", f"algo=fista {terms}")
        yield Claim("rmp, otherwise", f"algo=rmp {terms} {WIDE} lambda=0.1")
        yield Claim("armp", f"algo=armp {terms}")
        if penalty != "elastic_net":
            yield Claim("corrective", f"algo=corrective {terms} {WIDE} lambda=0.1")
    for penalty in PENALTIES:
        yield Claim("pg, regular", f"algo=pg penalty={penalty} {REGULAR}")
        yield Claim("gs, r = d", f"algo=gs penalty={penalty} {REGULAR} lambda=0.1")
        yield Claim("rmp, regular", f"algo=rmp penalty={penalty} {REGULAR}")
    for step in "l1", "l2", "coordinate":
        yield Claim("gs, no penalty", f"algo=gs algo.step={step} lambda=0")
    yield Claim("gs, no penalty", "algo=gs lambda=0 bounds=sdp")
    yield Claim("armp", "algo=armp data.d=10")  # p is 2 up to d = 7
    yield Claim("fista", "algo=fista loss=logistic intercept=true")
    yield Claim("corrective", f"algo=corrective {REGULAR}")
    yield Claim("ultimate, squared", "algo=ultimate iters=5")
    yield Claim("ultimate, logistic", f"algo=ultimate loss=logistic {WIDE} lambda=0.1 iters=5")
    for algo in "pg", "gs", "rmp":
        yield Claim(f"{algo}, local", f"algo={algo} {REGULAR}", "local")


CLAIMS = list(_claims())


def share_reached(claim: Claim, tries: int, jobs: int | None = None) -> float:
    screen = Screen()
    with TemporaryDirectory() as out, isolated_hydra(), blas_threads(1):
        words = [*claim.words.split(), f"tries={tries}", f"jobs={jobs or 'null'}", f"out={out}"]
        return refute(ConfigComposer(None, words, screen.notify), words, screen, claim.against).ratio


if __name__ == "__main__":
    for each in CLAIMS:
        print(f"{share_reached(each, int(sys.argv[1])):.4f}  {each}", flush=True)
