"""`mpexp.solve` and `mpexp.optimum`: the runner's own code, on arrays and without the disk."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mpexp.config import catalog
from mpexp.data.streams import stream
from mpexp.data.table import as_labels
from mpexp.engine.method import Algorithm, Method
from mpexp.engine.solver import Solver
from mpexp.engine.start import starting_point
from mpexp.engine.trace import Schedule, Trace
from mpexp.engine.unheeded import refuse_unheeded
from mpexp.exact import optimum as exact
from mpexp.exact.certificate import Optimum
from mpexp.inputs import checks
from mpexp.inputs.arrays import Floats, real_array
from mpexp.inputs.errors import UserError
from mpexp.inputs.frames import warn_of_doubts
from mpexp.problem.losses.consistency import check_loss
from mpexp.problem.losses.loss import Loss
from mpexp.problem.penalties.consistency import check_penalty
from mpexp.problem.penalties.penalty import Regulariser
from mpexp.problem.problem import Problem
from mpexp.problem.sparse import matrix_of
from mpexp.system.threads import threads_for


@dataclass(frozen=True)
class Solution:
    coef: Floats  # α_iters
    objective: Floats  # G(α_0) … G(α_iters); for a Solver, after each of its budgets
    intercept: float = 0.0


def _part(group: str, given: Any, kind: Any, options: catalog.Config) -> Any:
    """Its keys are taken out of `options`."""
    if isinstance(given, kind):
        refuse_unheeded(given)
        return given
    node = {key: options.pop(key, value) for key, value in catalog.shipped(group, given).items()}
    return catalog.build(group, node, kind)


def _terms(loss: str | Loss, penalty: str | Regulariser, options: catalog.Config) -> tuple[Loss, Regulariser]:
    terms = _part("loss", loss, Loss, options), _part("penalty", penalty, Regulariser, options)
    if options:
        raise UserError(f"Neither the method nor the penalty has the option {', '.join(options)}.")
    return terms


def _problem(P: Any, y: Any, lam: float, loss: Loss, penalty: Regulariser, intercept: bool) -> Problem:
    matrix, targets = matrix_of(P), real_array("y", y, 1)
    warn_of_doubts(P, y, stacklevel=4)
    if loss.needs_labels and np.isfinite(targets).all() and np.unique(targets).size == 2:
        targets = as_labels(targets, targets)
    problem = Problem(matrix, targets, lam, loss, penalty, intercept)
    check_loss(loss, problem.y)
    check_penalty(penalty, problem.d)
    return problem


def solve(
    P: Any,
    y: Any,
    lam: float,
    algo: str | Method | Solver = "rmp",
    iters: int | None = None,
    init: Any = "zero",
    *,
    loss: str | Loss = "squared",
    penalty: str | Regulariser = "l1",
    intercept: bool = False,
    seed: int = 0,
    **options: Any,
) -> Solution:
    """Take `iters` steps on min F(α) + H(α); by default 10,000, or fewer for `ultimate`.

    `algo` is a method's name, or a `Method` of your own. `init` is "zero", "random", a vector or the path
    of a .npy file. `options` are the keys of the method and the penalty, such as step="l2" or l1_ratio=0.3.
    """
    method = _part("algo", algo, Algorithm, options)
    F, H = _terms(loss, penalty, options)
    method._check(F, H)
    steps = checks.whole("iters", method.default_iters if iters is None else iters, least=0)
    seed = checks.whole("seed", seed, least=0)
    problem = _problem(P, y, lam, F, H, intercept)
    start = starting_point(
        "zero" if init is None else init, problem.d, problem.term.kind == "nonnegative", stream(seed, "start")
    )
    if isinstance(method, Solver) and start.any():
        raise UserError("A Solver starts from 0: it cannot take `init`.")
    trace = Trace(method, problem, problem.feasible(start), stream(seed, "method"), Schedule(steps))
    with threads_for(problem.matrix.entries):
        objective = [block.objective for block in trace]
    return Solution(trace.alpha, np.concatenate(objective), problem.intercept_at(trace.alpha))


def optimum(
    P: Any,
    y: Any,
    lam: float,
    *,
    loss: str | Loss = "squared",
    penalty: str | Regulariser = "l1",
    intercept: bool = False,
    **options: Any,
) -> Optimum:
    """The minimiser `.coef` of F(α) + H(α), and its `.value`, which is within `.duality_gap` of the least."""
    problem = _problem(P, y, lam, *_terms(loss, penalty, options), intercept)
    with threads_for(problem.matrix.entries):
        return exact.optimum(problem)
