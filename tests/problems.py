"""Small awkward problems, and their statement for a conic solver."""

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st

from mpexp.engine.trace import Schedule, Trace
from mpexp.problem.losses.logistic import Logistic
from mpexp.problem.losses.squared import Squared
from mpexp.problem.matrix import Matrix
from mpexp.problem.penalties.elastic_net import ElasticNet
from mpexp.problem.penalties.l1 import L1
from mpexp.problem.penalties.nonnegative import Nonnegative
from mpexp.problem.problem import Problem, lambda_max

SHAPES = ("tall", "wide", "square", "centred", "low_rank", "duplicates", "zero_column", "scaled")
PENALTIES = {"l1": L1(), "elastic_net": ElasticNet(0.5), "nonnegative": Nonnegative()}
LOSSES = {"squared": Squared(), "logistic": Logistic()}
seeds = st.integers(0, 2**32)
shapes = st.sampled_from(SHAPES)


def matrix(shape, rng, most=6):
    small = rng.integers(2, most + 1)
    large = small + rng.integers(1, 9)
    n, d = {"tall": (large, small), "wide": (small, large), "square": (small, small)}.get(
        shape, rng.permutation([small, large])
    )
    P = rng.standard_normal((n, d))
    if shape == "centred":
        P -= P.mean(axis=0)
        P -= P.mean(axis=0)  # or the rounding of the first can pass for another rank
    elif shape == "low_rank":
        P = P[:, : small - 1] @ rng.standard_normal((small - 1, d))
    elif shape == "duplicates":
        P[:, -1] = rng.choice([-1, 1]) * P[:, 0]
    elif shape == "zero_column":
        P[:, rng.integers(d)] = 0
    elif shape == "scaled":
        P *= 10 ** rng.uniform(-2, 2, d)
    return P


def problem(shape, rng, ratio, loss="squared", penalty="l1"):
    P = Matrix(matrix(shape, rng))
    y = rng.standard_normal(P.n)
    y = np.sign(y) if loss == "logistic" else y
    F, H = LOSSES[loss], PENALTIES[penalty]
    largest = lambda_max(P, y, F, H)  # mere rounding, if P is centred and all labels are equal
    return Problem(P, y, ratio * (largest if largest > 1e-12 else 1.0), F, H)


def start(p, rng):
    """Zero, sparse or dense."""
    alpha = rng.standard_normal(p.d) * (rng.random(p.d) < rng.choice([0, 0.4, 1]))
    return np.abs(alpha) if p.H.nonnegative else alpha


def conic_penalty(H, a):
    return H.weight * cp.norm1(a) + H.ridge / 2 * cp.sum_squares(a), [a >= 0] if H.nonnegative else []


def minimum(objective, constraints=()):
    return cp.Problem(cp.Minimize(objective), list(constraints)).solve("CLARABEL")


def follow(method, p, alpha, steps, reference=None, **options):
    """The trace at its end, and the objective and the gap at each step."""
    trace = Trace(p, alpha, reference)
    blocks = list(trace.blocks(method, np.random.default_rng(1), Schedule(steps), **options))
    return trace, np.concatenate([b.objective for b in blocks]), np.concatenate([b.gap for b in blocks])
