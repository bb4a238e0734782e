"""Measure how far the optimality conditions on a support are from holding, and correct them."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dtrcon

from mpexp._internal.arrays import Floats, Indices
from mpexp._internal.kernels.atoms import SparseAtoms
from mpexp.problem.optimum import compensated
from mpexp.problem.problem import Problem

WELL_CONDITIONED = 1e-5  # of the columns; their Gram matrix has its square


def slope_excesses(problem: Problem, which: Indices, u: tuple[Floats, Floats], levels: Floats) -> Floats:
    """Return −⟨p_j, u⟩/n − level_j on these columns, in extra precision. Here u = u[0] + u[1]."""
    out, (high, low) = np.empty(which.size), np.empty((2, compensated.LANES))
    if isinstance(atoms := problem.matrix.atoms, SparseAtoms):
        compensated.sparse_slope_excesses(atoms, which, u[0], levels, out)
    else:
        compensated.dense_slope_excesses(atoms, which, u[0], levels, high, low, out)
    if u[1].any():
        out -= problem.matrix.correlations(which, u[1]) / problem.n
    return out


def accurate_predictions(problem: Problem, alpha: Floats) -> tuple[Floats, tuple[Floats, Floats]]:
    """Return x = Pα in extra precision, and the loss's slope there as the sum of two vectors."""
    quadratic = problem.loss.quadratic
    high, low = -problem.y if quadratic else np.zeros(problem.n), np.zeros(problem.n)
    atoms: Any = problem.matrix.atoms
    add = compensated.add_sparse_atoms if isinstance(atoms, SparseAtoms) else compensated.add_atoms
    add(atoms, np.flatnonzero(alpha != 0), alpha, high, low)
    if quadratic:
        return high + problem.y, (high, low)
    return high, (np.array(problem.loss.slope(high, problem.y), float), 0 * low)


class SupportSystem:
    """The factorised optimality conditions on the columns where α is not zero."""

    def __init__(self, problem: Problem, alpha: Floats, x: Floats, gram: Floats | None = None) -> None:
        self.problem = problem
        self.support = np.arange(problem.d) if problem.H.is_zero else np.flatnonzero(alpha != 0)
        self.levels = problem.H.weight * np.sign(alpha[self.support])
        self.column_norms = problem.matrix.column_norms[self.support]
        self.curvature = problem.loss.curvature(x, problem.y)
        self.factor = self._cholesky(gram)

    def _weighted(self) -> Floats:
        atoms = self.problem._without_intercept(self.problem.matrix.columns(self.support), self.curvature)
        atoms *= np.sqrt(self.curvature)[:, None]
        atoms /= self.column_norms
        return atoms

    def _cholesky(self, gram: Floats | None) -> Floats | None:
        if not 0 < self.support.size <= self.problem.n:
            return None
        if gram is None:
            gram = self.problem._hessian(self.support, self.curvature)
        scaled = gram / self.column_norms / self.column_norms[:, None]
        factor, failed = dpotrf(scaled.T, overwrite_a=1)
        return None if failed or dtrcon(factor)[0] < WELL_CONDITIONED else factor

    @cached_property
    def _svd(self) -> tuple[Floats, Floats, Floats]:
        U, S, B = np.linalg.svd(self._weighted(), full_matrices=False)
        kept = self.problem.matrix.rank_tolerance * S[0] < S
        return U[:, kept], S[kept], B[kept]

    @property
    def rank(self) -> int:
        return self.support.size if self.factor is not None or not self.support.size else self._svd[1].size

    def correction(self, u: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
        """Return the changes in α on the support, and in the slope u, that make the conditions hold."""
        problem = self.problem
        defect = problem.n * slope_excesses(problem, self.support, u, self.levels) / self.column_norms
        if self.factor is not None:
            move = dpotrs(self.factor, defect)[0] / self.column_norms
            whole = np.zeros(problem.d)
            whole[self.support] = move
            change = problem._without_intercept(problem.matrix.sparse_times(whole), self.curvature)
            return move, self.curvature * change
        U, S, B = self._svd
        inside = B @ defect / S
        return (inside / S) @ B / self.column_norms, np.sqrt(self.curvature) * (U @ inside)
