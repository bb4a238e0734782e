"""Provide `run`, `refute`, `prove` and `load_data`, which take the command line's settings."""

import shlex
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpexp._internal.arrays import is_sparse
from mpexp._internal.errors import WARNING, SolverError, UserError
from mpexp._internal.global_random import SeededGlobalGenerators
from mpexp._internal.screen import Screen
from mpexp._internal.threads import blas_threads
from mpexp.api.study import Study, load
from mpexp.config.composer import ConfigComposer, isolated_hydra
from mpexp.config.dictionary import dictionary_hydra_overrides, dictionary_overrides
from mpexp.config.grid import expand_grid
from mpexp.config.overrides import Override, single_override
from mpexp.data.dataset import load_sample as load_sample
from mpexp.data.sizes import to_dense
from mpexp.problem.losses.loss import Loss
from mpexp.runner.plan import Planner, plan_sweep
from mpexp.runner.sweep import run_sweep

if TYPE_CHECKING:
    from mpexp.proofs.proof import Proof
    from mpexp.worst_case.refutation import Refutation

SettingsInput = str | Sequence[str] | Mapping[str, Any]


@contextmanager
def _composer_and_overrides(
    asked: SettingsInput, config_dir: str | Path | None, out: str | Path | None = None
) -> Iterator[tuple[ConfigComposer, list[str | Override]]]:
    """Turn a caller's settings into overrides, inside a Hydra of our own and with one BLAS thread."""
    folder = None if config_dir is None else str(config_dir)
    last = [] if out is None else [single_override("out", str(out))]
    with isolated_hydra(), blas_threads(1), SeededGlobalGenerators():
        if isinstance(asked, Mapping):
            composer = ConfigComposer(folder, dictionary_hydra_overrides(asked), Screen().notify)
            yield composer, [*dictionary_overrides(asked, composer), *last]
            return
        words = _split_command_line(asked) if isinstance(asked, str) else asked
        words = [word for word in words if word not in ("-m", "--multirun")]
        flags = [at for at, word in enumerate(words[:-1]) if word in ("--config-dir", "-cd")]
        if len(flags) > 1:
            raise UserError("--config-dir is given more than once, but takes one folder.")
        for at in flags:
            folder, words[at : at + 2] = words[at + 1], []
        yield ConfigComposer(folder, words, Screen().notify), [*words, *last]


def _split_command_line(line: str) -> list[str]:
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""  # Windows paths keep their \
    return list(lexer)


def _warn_of_doubts(notes: Iterable[str]) -> list[str]:
    """Issue the notes about the data that are doubts as Python warnings, and return the others."""
    distinct = dict.fromkeys(notes)
    for note in distinct:
        if note.startswith(WARNING):
            warnings.warn(note.removeprefix(WARNING), stacklevel=3)
    return [note for note in distinct if not note.startswith(WARNING)]


def run(
    settings: SettingsInput = "", out: str | Path | None = None, *, config_dir: str | Path | None = None
) -> Study:
    """Run a method, or a sweep, and store the results. Runs that are already stored are not repeated.

    Parameters
    ----------
    settings : dict, str or list of str
        The config keys, as a dictionary in which a list is swept, or as the command line's words. `algo`,
        `data`, `loss` and `penalty` may be objects, `data` may be `(P, y)`, and `init` may be a vector.
    out : str or Path, optional
        The folder for the results. The default is `outputs/default`.
    config_dir : str or Path, optional
        A folder of your own YAML files.

    Returns
    -------
    Study
        Every run in the folder, including those of earlier calls.

    Raises
    ------
    RuntimeError
        If a run fails under `fail_fast`, or if nothing could be stored. Other failures give a warning.

    Examples
    --------
    >>> import mpexp
    >>> study = mpexp.run({"algo": ["pg", "rmp"], "iters": 20}, out="outputs/two")
    >>> study.runs["algo"].tolist()
    ['pg', 'rmp']
    """
    screen = Screen()
    with _composer_and_overrides(settings, config_dir, out) as (composer, words):
        points = plan_sweep("run", composer, words)
        if len({point.settings.out for point in points}) > 1:
            raise UserError("A study is one folder, but `out` has several values.")
        for note in _warn_of_doubts(note for point in points for note in point.notes):
            screen.notify(note)
        result = run_sweep(points, composer, screen)
    if result.failures:
        said = "\n".join([f"{result}.", *result.errors(), *result.divergences()])
        if points[0].settings.fail_fast or not any(point.path.exists() for point in result.points):
            raise SolverError(said)
        warnings.warn(said, RuntimeWarning, stacklevel=2)
    return load(points[0].settings.out)


def refute(
    settings: SettingsInput = "", out: str | Path | None = None, *, config_dir: str | Path | None = None
) -> "Refutation":
    """Search for a small problem on which a method breaks its bound, and store the worst one as a run.

    Parameters
    ----------
    settings : dict, str or list of str
        The config keys, as for `run`. The sizes, λ and the start are searched unless you give them. The key
        `tries` sets how many problems are tried.
    out : str or Path, optional
        The folder for the result. The default is `outputs/refute`.
    config_dir : str or Path, optional
        A folder of your own YAML files.

    Returns
    -------
    Refutation

    Examples
    --------
    >>> import mpexp
    >>> mpexp.refute({"algo": "pg", "tries": 40}).refuted
    False
    """
    from mpexp.worst_case.refute import refute as search

    with _composer_and_overrides(settings, config_dir, out) as (composer, words):
        return search(composer, words, Screen())


def prove(
    settings: SettingsInput = "", out: str | Path | None = None, *, config_dir: str | Path | None = None
) -> "Proof":
    """Prove a method's worst case over all smooth convex problems, for each of its first steps.

    The method must be built from `problem.gradient`, `problem.prox`, sums and multiples.

    Parameters
    ----------
    settings : dict, str or list of str
        The config keys, as for `run`. They may be `algo` and its own keys, `iters` (10 by default, and at
        most 30), `lambda=0` for no penalty, `condition` for a limit on L2/mu2, and `jobs`.
    out : str or Path, optional
        The folder for the certificate and the picture. The default is `outputs/prove`.
    config_dir : str or Path, optional
        A folder of your own YAML files.

    Returns
    -------
    Proof

    Raises
    ------
    ValueError
        If the method looks at its data, as a restart test or a line search does.

    Examples
    --------
    >>> import mpexp
    >>> proof = mpexp.prove({"algo": "pg", "iters": 3})
    >>> proof.verdict, (1 / proof.upper).round(2)
    ('proved', array([ 4.,  8., 12.]))
    """
    from mpexp.proofs.prove import prove as find_proof

    with _composer_and_overrides(settings, config_dir, out) as (composer, words):
        return find_proof(composer, words, Screen())


def load_data(settings: SettingsInput = "", *, config_dir: str | Path | None = None) -> tuple[Any, Any]:
    """Load the data exactly as a run with these settings gets it.

    Parameters
    ----------
    settings : dict, str or list of str
        The config keys, as for `run`. They must not sweep the data, the seed or the loss.
    config_dir : str or Path, optional
        A folder of your own YAML files.

    Returns
    -------
    P : ndarray or sparse matrix of shape (n, d)
        The matrix. A sparse one becomes dense if it is standardized.
    y : ndarray of shape (n,)
        The targets.

    Examples
    --------
    >>> import mpexp
    >>> P, y = mpexp.load_data("data=diabetes")
    >>> P.shape
    (442, 10)
    """
    with _composer_and_overrides(settings, config_dir) as (composer, words):
        found = [choice.settings for choice in expand_grid(composer, words, multirun=True)]
        if len({repr((each.data, each.ratio, each.data_request(False), each.loss)) for each in found}) > 1:
            raise UserError(
                "load_data gives one matrix, but these settings sweep the data, the seed or the loss."
            )
        labels = found[0].loss.build(Loss).needs_labels
        sized, about = Planner().with_data_size(found[0], labels)
        _warn_of_doubts(about.notes)
        P, y = load_sample(sized.dataset(), sized.data_request(labels)).train
    return P.copy() if is_sparse(P) else to_dense(P, sized.limits.entries).copy(order="F"), y.copy()
