"""Fingerprint each part that a user may edit, by its loaded code and by a probe of what it computes."""

from contextlib import suppress

import numpy as np

from mpexp._internal.builtin import is_builtin
from mpexp._internal.file_reads import FileReadTracker
from mpexp._internal.fingerprint import Fingerprint, json_digest
from mpexp.algorithms.method import Algorithm
from mpexp.config.instances import closure_values
from mpexp.config.settings import Settings
from mpexp.data.dataset import Dataset
from mpexp.data.sample import DataDescription
from mpexp.problem.losses.loss import Loss
from mpexp.problem.penalties.penalty import Constraint, Penalty
from mpexp.store.fingerprints import PartFingerprint, digests_by_relative_path

PROBED_DIGITS = 8  # few enough for two processors to agree
PROBED_SCALES = np.logspace(-3, 6, 10)


def fingerprint_part(part: object, settings: Settings, data: DataDescription) -> PartFingerprint | None:
    """Fingerprint a method, data set, loss or penalty. A built-in one needs none, unless it reads a file."""
    if is_builtin(type(part)):
        files = digests_by_relative_path(settings.out, part._files() if isinstance(part, Dataset) else [])
        return PartFingerprint(content=data.content, reads=files) if files else None
    whole = Fingerprint(part)
    loaded = whole.digest
    if isinstance(part, Algorithm) and "mu1" in whole.names:  # which is as good as `bounds` asks for
        loaded = json_digest([loaded, settings.detail.bounds])
    content = loaded
    with FileReadTracker() as tracker, np.errstate(all="ignore"), suppress(Exception):
        tracker.add_if_unchanged(whole.named_files())
        content = _probe(part, settings, data.d) or loaded  # it need not accept every point
    return PartFingerprint(
        code=Fingerprint(type(part), without=closure_values(type(part))).digest,
        loaded=loaded,
        content=content,
        uses_mu2="mu2" in whole.names,
        sources=digests_by_relative_path(settings.out, whole.files),
        reads=digests_by_relative_path(settings.out, tracker.read),
    )


def _probe(part: object, settings: Settings, d: int) -> str | None:
    """Hash what a part gives on fixed input. A method is not probed, as it may hang: the replay tries it."""
    rng = np.random.default_rng(0)
    if isinstance(part, Dataset):
        return part._sample(
            settings.data_request(labels=False)._replace(seed=0, test=None)
        ).content_with_truth
    if isinstance(part, Loss):
        found = [_round(part.smoothness)]
        for scale in PROBED_SCALES:
            x, y = scale * rng.standard_normal((2, 32))
            y = np.sign(y) if part.needs_labels else y
            found += [_round(part.value(x, y)), _round(part.slope(x, y))]
        return json_digest(found)
    points = (scale * rng.standard_normal(d) for scale in PROBED_SCALES)
    if isinstance(part, Constraint):
        return json_digest([_round(v @ part.vertex(v.copy())) for v in points])
    return json_digest([_round(part.value(v)) for v in points]) if isinstance(part, Penalty) else None


def _round(values: object) -> list[str]:
    return [f"{value:.{PROBED_DIGITS}g}" for value in np.ravel(np.array(values, float) + 0.0)]
