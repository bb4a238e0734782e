"""`mpexp.solve`: the runner's own code, without the disk or the optimum."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mpexp import catalog, checks
from mpexp.algorithms.method import Method
from mpexp.algorithms.start import starting_point
from mpexp.algorithms.trace import Schedule, Trace
from mpexp.errors import UserError
from mpexp.problem.arrays import Floats
from mpexp.problem.losses.loss import Loss
from mpexp.problem.matrix import Matrix
from mpexp.problem.penalties.penalty import Penalty
from mpexp.problem.problem import Problem
from mpexp.streams import stream


@dataclass(frozen=True)
class Solution:
    coef: Floats  # α_iters
    objective: Floats  # G(α_0) … G(α_iters)


def solve(
    P: Any,
    y: Any,
    lam: float,
    algo: str | Method = "rmp",
    iters: int | None = None,
    init: Any = "zero",
    *,
    loss: str = "squared",
    penalty: str = "l1",
    seed: int = 0,
    **options: Any,
) -> Solution:
    """Take `iters` steps on min F(α) + H(α); by default 10,000, or fewer for `ultimate`.

    `algo` is a method's name, or a `Method` of your own. `init` is "zero", "random", a vector or the path
    of a .npy file. `options` are the keys of the method and the penalty, such as step="l2" or l1_ratio=0.3.
    """

    def node(group: str, name: str) -> catalog.Config:
        return {key: options.pop(key, value) for key, value in catalog.shipped(group, name).items()}

    method = algo if isinstance(algo, Method) else catalog.build("algo", node("algo", algo), Method)
    H = catalog.build("penalty", node("penalty", penalty), Penalty)
    F = catalog.build("loss", node("loss", loss), Loss)
    if options:
        raise UserError(f"Neither the method nor the penalty has the option {', '.join(options)}.")
    method._check(H)
    steps = checks.whole("iters", method.default_iters if iters is None else iters, least=0)
    seed = checks.whole("seed", seed, least=0)
    problem = Problem(Matrix(P), y, lam, F, H)
    start = starting_point(
        "zero" if init is None else init, problem.d, problem.H.nonnegative, stream(seed, "start")
    )
    trace = Trace(problem, start)
    objective = [block.objective for block in trace.blocks(method, stream(seed, "method"), Schedule(steps))]
    return Solution(trace.alpha, np.concatenate(objective))
