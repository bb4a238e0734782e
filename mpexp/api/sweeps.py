"""`mpexp.run`, `refute` and `load_data`: the command line's sweeps, search and data, from Python."""

import shlex
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpexp.api.study import Study, load
from mpexp.config.composer import Composer, own_hydra
from mpexp.config.grid import choices
from mpexp.config.mapping import hydra_words, words_of
from mpexp.config.overrides import Axis, single
from mpexp.data.dataset import load as load_sample
from mpexp.data.sizes import dense
from mpexp.experiment.plan import Planner, plan
from mpexp.experiment.sweep import execute
from mpexp.inputs.arrays import is_sparse
from mpexp.inputs.errors import WARNING, SolverError, UserError
from mpexp.problem.losses.loss import Loss
from mpexp.system.screen import Screen
from mpexp.system.threads import blas_threads

if TYPE_CHECKING:
    from mpexp.search.finding import Finding

Asked = str | Sequence[str] | Mapping[str, Any]


@contextmanager
def _composed(asked: Asked, config_dir: str | Path | None) -> Iterator[tuple[Composer, list[str | Axis]]]:
    folder = None if config_dir is None else str(config_dir)
    with own_hydra():
        if isinstance(asked, Mapping):
            composer = Composer(folder, hydra_words(asked), Screen().tell)
            yield composer, list(words_of(asked, composer))
            return
        words = [
            word
            for word in (_split(asked) if isinstance(asked, str) else asked)
            if word not in ("-m", "--multirun")
        ]
        for flag in {"--config-dir", "-cd"} & set(words[:-1]):
            at = words.index(flag)
            folder, words[at : at + 2] = words[at + 1], []
        yield Composer(folder, words, Screen().tell), list(words)


def _split(line: str) -> list[str]:
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""  # Windows paths keep their \
    return list(lexer)


def run(
    settings: Asked = "", out: str | Path | None = None, *, config_dir: str | Path | None = None
) -> Study:
    """Run what is not yet stored, and give the folder's study.

    `settings` is a dictionary, in which a list is swept, or the command line's words.
    """
    screen = Screen()
    with _composed(settings, config_dir) as (composer, words), blas_threads(1):
        points = plan("run", composer, words if out is None else [*words, single("out", str(out))])
        if len({point.settings.out for point in points}) > 1:
            raise UserError("A study is one folder, but `out` has several values.")
        for note in dict.fromkeys(note for point in points for note in point.notes):
            if note.startswith(WARNING):
                warnings.warn(note.removeprefix(WARNING), stacklevel=2)
            else:
                screen.tell(note)
        result = execute(points, composer, screen)
    if result.failures:
        said = "\n".join([f"{result}.", *result.errors()])
        if points[0].settings.fail_fast or not any(point.path.exists() for point in result.points):
            raise SolverError(said)
        warnings.warn(said, RuntimeWarning, stacklevel=2)
    return load(points[0].settings.out)


def refute(
    settings: Asked = "", out: str | Path | None = None, *, config_dir: str | Path | None = None
) -> "Finding":
    """Search for the problem on which gap/bound is largest, and store its run."""
    from mpexp.search.refute import refute as search

    with _composed(settings, config_dir) as (composer, words), blas_threads(1):
        return search(composer, words if out is None else [*words, single("out", str(out))], Screen())


def load_data(settings: Asked = "", *, config_dir: str | Path | None = None) -> tuple[Any, Any]:
    """P and y, exactly as a run with these settings gets them."""
    with _composed(settings, config_dir) as (composer, words):
        found = [choice.settings for choice in choices(composer, words, multirun=True)]
        if len({repr((each.data, each.ratio, each.asked(False), each.loss)) for each in found}) > 1:
            raise UserError(
                "load_data gives one matrix, but these settings sweep the data, the seed or the loss."
            )
        labels = found[0].loss.build(Loss).needs_labels
        sized, about = Planner().sized(found[0], labels)
        for note in about.notes:
            if note.startswith(WARNING):
                warnings.warn(note.removeprefix(WARNING), stacklevel=2)
        P, y = load_sample(sized.dataset(), sized.asked(labels)).train
    return P.copy() if is_sparse(P) else dense(P, sized.limits.entries).copy(order="F"), y.copy()
