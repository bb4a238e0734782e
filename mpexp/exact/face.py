"""The optimality conditions on a support: how far they are from holding, and Newton's correction."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dtrcon

from mpexp.exact import compensated
from mpexp.inputs.arrays import Floats, Indices
from mpexp.kernels.atoms import Sparse
from mpexp.problem.problem import Problem

WELL_CONDITIONED = 1e-5  # of the columns; their Gram matrix has its square


def excesses(problem: Problem, which: Indices, u: tuple[Floats, Floats], levels: Floats) -> Floats:
    """−⟨p_j, u⟩/n − level_j on these columns, for u = u[0] + u[1] with u[1] small."""
    out, (high, low) = np.empty(which.size), np.empty((2, compensated.LANES))
    if isinstance(atoms := problem.matrix.atoms, Sparse):
        compensated.sparse_excesses(atoms, which, u[0], levels, out)
    else:
        compensated.excesses(atoms, which, u[0], levels, high, low, out)
    if u[1].any():
        out -= problem.matrix.correlations(which, u[1]) / problem.n
    return out


def fit(problem: Problem, alpha: Floats) -> tuple[Floats, tuple[Floats, Floats]]:
    """x = Pα, and the loss's slope there as the sum of two vectors."""
    quadratic = problem.loss.quadratic
    high, low = -problem.y if quadratic else np.zeros(problem.n), np.zeros(problem.n)
    atoms: Any = problem.matrix.atoms
    add = compensated.add_sparse_atoms if isinstance(atoms, Sparse) else compensated.add_atoms
    add(atoms, np.flatnonzero(alpha != 0), alpha, high, low)
    if quadratic:
        return high + problem.y, (high, low)
    return high, (np.array(problem.loss.slope(high, problem.y), float), 0 * low)


class Face:
    """The columns on which α is free to move. `gram` is their Gram matrix, if that is known already."""

    def __init__(self, problem: Problem, alpha: Floats, x: Floats, gram: Floats | None = None) -> None:
        self.problem = problem
        self.support = np.arange(problem.d) if problem.H.is_zero else np.flatnonzero(alpha != 0)
        self.levels = problem.H.weight * np.sign(alpha[self.support])
        self.scales = problem.matrix.scales[self.support]
        self.curvature = problem.loss.curvature(x, problem.y)
        self.factor = self._cholesky(gram)

    def _weighted(self) -> Floats:
        atoms = self.problem.less_intercept(self.problem.matrix.columns(self.support), self.curvature)
        atoms *= np.sqrt(self.curvature)[:, None]
        atoms /= self.scales
        return atoms

    def _cholesky(self, gram: Floats | None) -> Floats | None:
        if not 0 < self.support.size <= self.problem.n:
            return None
        if gram is None:
            gram = self.problem.hessian(self.support, self.curvature)
        scaled = gram / self.scales / self.scales[:, None]
        factor, failed = dpotrf(scaled.T, overwrite_a=1)
        return None if failed or dtrcon(factor)[0] < WELL_CONDITIONED else factor

    @cached_property
    def _svd(self) -> tuple[Floats, Floats, Floats]:
        U, S, B = np.linalg.svd(self._weighted(), full_matrices=False)
        kept = self.problem.matrix.resolution * S[0] < S
        return U[:, kept], S[kept], B[kept]

    @property
    def rank(self) -> int:
        return self.support.size if self.factor is not None or not self.support.size else self._svd[1].size

    def correction(self, u: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
        """The change in α on the support, and that in the slope u, which make −⟨p_j, u⟩/n its level."""
        problem = self.problem
        defect = problem.n * excesses(problem, self.support, u, self.levels) / self.scales
        if self.factor is not None:
            move = dpotrs(self.factor, defect)[0] / self.scales
            whole = np.zeros(problem.d)
            whole[self.support] = move
            change = problem.less_intercept(problem.matrix.combination(whole), self.curvature)
            return move, self.curvature * change
        U, S, B = self._svd
        inside = B @ defect / S
        return (inside / S) @ B / self.scales, np.sqrt(self.curvature) * (U @ inside)
