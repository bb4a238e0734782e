"""Warn, before a run starts, where its settings may not be what the user meant."""

from collections.abc import Iterator

from mpexp.config.settings import Settings
from mpexp.data.sample import DataDescription
from mpexp.problem.losses.loss import Loss

SLOW_TO_FACTORISE = 5e10  # min(n, d)²·max(n, d): some seconds


def sdp_advice(settings: Settings, found: DataDescription) -> Iterator[str]:
    if min(found.n, found.d) > (rank := settings.limits.sdp_rank):
        yield (
            f"Where the rank is above limits.sdp_rank={rank}, no SDP is solved. mu1 then has only "
            "the weaker bounds that the eigenvalues give."
        )


def run_advice(settings: Settings, found: DataDescription, loss: Loss) -> Iterator[str]:
    """Yield notices about a run's settings, such as a target that looks like labels."""
    bounds = settings.detail.bounds
    if bounds == "sdp":
        yield from sdp_advice(settings, found)
    if found.has_two_labels and loss.quadratic:
        yield "The target has two values, and is fitted by least squares. To classify, add loss=logistic."
    if found.is_off_centre and not settings.intercept:
        yield (
            "The target is far from centred, and no constant is fitted. You may want "
            "intercept=true or data.standardize=true."
        )
    if bounds not in ("spectral", "sdp"):
        return
    smaller, larger = sorted((found.n, found.d))
    if found.sparse and smaller * larger > settings.limits.entries:
        yield f"bounds={bounds} needs a dense factorisation past limits.entries, so bounds=basic is used."
    elif smaller**2 * larger > SLOW_TO_FACTORISE:
        yield "Factorising P for the bounds will take a while, once for each matrix. bounds=basic skips it."
