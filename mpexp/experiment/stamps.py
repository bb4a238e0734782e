"""Stamp each part that may have been edited: its loaded code, and a probe of what it gives."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from mpexp.config.instances import closed_over
from mpexp.config.settings import Settings
from mpexp.data.dataset import Dataset
from mpexp.data.sample import Asked, Description
from mpexp.experiment.fingerprint import digest
from mpexp.experiment.loaded import Loaded
from mpexp.inputs.errors import UserError
from mpexp.inputs.pinned import is_pinned
from mpexp.problem.losses.loss import Loss
from mpexp.problem.penalties.penalty import Constraint, Regulariser
from mpexp.store.stamp import Stamp, files_from
from mpexp.system.reading import Watch

PROBED_DIGITS = 8  # few enough for two processors to agree
PROBED_SCALES = np.logspace(-3, 6, 10)


def _of_code(part: object, out: Path) -> tuple[Stamp, set[str]]:
    """With the names that its code mentions."""
    whole = Loaded(part)
    code = Loaded(type(part), without=closed_over(type(part))).digest
    return Stamp(code, whole.digest, sources=files_from(out, whole.files)), whole.names


def of_method(method: object, settings: Settings) -> Stamp | None:
    """Its code is never tried here, as it may hang or end the process. A replay tries it in a worker."""
    if is_pinned(type(method)):
        return None
    stamp, names = _of_code(method, settings.out)
    if "mu1" in names:  # which is as good as `bounds` asks for
        stamp = replace(stamp, loaded=digest([stamp.loaded, settings.detail.bounds]))
    return replace(stamp, content=stamp.loaded)


def _rounded(values: object) -> list[str]:
    return [f"{value:.{PROBED_DIGITS}g}" for value in np.ravel(np.array(values, float) + 0.0)]


def _loss_probe(loss: Loss) -> object:
    rng, found = np.random.default_rng(0), [_rounded(loss.smoothness)]
    for scale in PROBED_SCALES:
        x, y = scale * rng.standard_normal((2, 32))
        y = np.sign(y) if loss.needs_labels else y
        found += [_rounded(loss.value(x, y)), _rounded(loss.slope(x, y))]
    return found


def _penalty_probe(penalty: Regulariser, d: int) -> object:
    rng = np.random.default_rng(0)
    points = [scale * rng.standard_normal(d) for scale in PROBED_SCALES]
    if isinstance(penalty, Constraint):
        return [_rounded(v @ penalty.vertex(v.copy())) for v in points]
    return [_rounded(penalty.value(v)) for v in points]


def of_term(term: Loss | Regulariser, settings: Settings, d: int) -> Stamp | None:
    if is_pinned(type(term)):
        return None
    stamp, _ = _of_code(term, settings.out)
    content = stamp.loaded
    with Watch() as watch, np.errstate(all="ignore"), suppress(Exception):  # it need not take every point
        content = digest(_loss_probe(term) if isinstance(term, Loss) else _penalty_probe(term, d))
    return replace(stamp, content=content, reads=files_from(settings.out, watch.read))


def of_data(dataset: Dataset, settings: Settings, asked: Asked, found: Description) -> Stamp | None:
    """A Dataset is probed by its draw at one fixed seed, so that runs at other seeds can be told alike."""
    if is_pinned(type(dataset)):
        files = dataset._files()
        return Stamp(content=found.content, reads=files_from(settings.out, files)) if files else None
    stamp, _ = _of_code(dataset, settings.out)
    content = stamp.loaded
    with Watch() as watch, suppress(UserError):
        content = dataset._sample(asked._replace(seed=0, labels=False, test=None)).content
    return replace(stamp, content=content, reads=files_from(settings.out, watch.read))
