"""Small awkward problems, and their statement for a conic solver."""

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st
from scipy.sparse import csc_array

from mpexp.problem.losses.logistic import Logistic
from mpexp.problem.losses.squared import Squared
from mpexp.problem.penalties.elastic_net import ElasticNet
from mpexp.problem.penalties.l1 import L1
from mpexp.problem.penalties.nonnegative import Nonnegative
from mpexp.problem.problem import Problem, lambda_max
from mpexp.problem.sparse import as_matrix
from mpexp.runner.steps.stepper import Stepper, StepSchedule

SHAPES = ("tall", "wide", "square", "centred", "low_rank", "duplicates", "zero_column", "scaled")
HARD = ("very_tall", "binary", "signs", "integers")
PENALTIES = {"l1": L1(), "elastic_net": ElasticNet(0.5), "nonnegative": Nonnegative()}
LOSSES = {"squared": Squared(), "logistic": Logistic()}
seeds = st.integers(0, 2**32)
shapes = st.sampled_from(SHAPES)
all_shapes = st.sampled_from(SHAPES + HARD)


def matrix(shape, rng, most=6):
    small = rng.integers(2, most + 1)
    large = small + rng.integers(1, 9)
    n, d = {"tall": (large, small), "wide": (small, large), "square": (small, small)}.get(
        shape, rng.permutation([small, large])
    )
    if shape in HARD:
        n, d = (int(rng.choice([300, 3000])), small) if shape == "very_tall" else (n, 3 * d)
        values = {"binary": [0, 1], "integers": [-2, -1, 0, 1, 2]}.get(shape, [-1, 1])
        P = rng.choice(values, (n, d)).astype(float)
        P[0, 0] = 1
        return P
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


def problem(shape, rng, ratio, loss="squared", penalty="l1", intercept=False, sparse=False):
    P = matrix(shape, rng)
    P = as_matrix(csc_array(P * (rng.random(P.shape) < 0.6) + np.eye(*P.shape)) if sparse else P)
    y = rng.standard_normal(P.n)
    y = np.sign(y) if loss == "logistic" else y
    if intercept:
        y[:2] = 1, -1
    F, H = LOSSES[loss], PENALTIES[penalty]
    largest = lambda_max(P, y, F, H, intercept)  # mere rounding, if P is centred and all labels are equal
    return Problem(P, y, ratio * (largest if largest > 1e-12 else 1.0), F, H, intercept)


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
    trace = Stepper(method, p, alpha, 1, StepSchedule(steps, **options), reference)
    blocks = list(trace)
    return trace, np.concatenate([b.objective for b in blocks]), np.concatenate([b.gap for b in blocks])
