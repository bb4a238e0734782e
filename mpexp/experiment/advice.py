"""What is said of a point before it runs, where it may not be the one that was meant."""

from collections.abc import Iterator

from mpexp.config.settings import Settings
from mpexp.data.sample import Description
from mpexp.problem.losses.loss import Loss

SLOW_TO_FACTORISE = 5e10  # min(n, d)²·max(n, d): some seconds


def on_the_sdp(settings: Settings, found: Description) -> Iterator[str]:
    if min(found.n, found.d) > (rank := settings.limits.sdp_rank):
        yield f"Where the rank is above limits.sdp_rank={rank}, no SDP is solved: mu1's bounds are spectral."


def on_a_run(settings: Settings, found: Description, loss: Loss) -> Iterator[str]:
    bounds = settings.detail.bounds
    if bounds == "sdp":
        yield from on_the_sdp(settings, found)
    if found.has_two_labels and loss.quadratic:
        yield "The target has two values, and is fitted by least squares. To classify, add loss=logistic."
    if found.is_off_centre and not settings.intercept:
        yield (
            "The target is far from centred, and no constant is fitted. "
            "See intercept=true and data.standardize=true."
        )
    if bounds not in ("spectral", "sdp"):
        return
    smaller, larger = sorted((found.n, found.d))
    if found.sparse and smaller * larger > settings.limits.entries:
        yield f"bounds={bounds} needs a dense factorisation past limits.entries, so bounds=basic is used."
    elif smaller**2 * larger > SLOW_TO_FACTORISE:
        yield "Factorising P for the bounds will take a while, once for each matrix. bounds=basic skips it."
