"""Minimise a quadratic model of the loss on some columns of a sparse P, without forming a Gram matrix.

Column j is its stored entries less shift_j in every row. That is P's own centring, or else the weighted mean
that an intercept takes up.
"""

from typing import NamedTuple

import numpy as np

from mpexp._internal.arrays import Floats, Indices
from mpexp._internal.kernels.atoms import SparseAtoms
from mpexp._internal.kernels.jit import kernel, vector_kernel
from mpexp._internal.kernels.vectors import PenaltyWeights, scalar_prox
from mpexp.problem.problem import Problem


class SparseModel(NamedTuple):
    atoms: SparseAtoms
    weights: Floats  # ℓ″, by row
    total: float  # their sum
    which: Indices
    # By place in `which`:
    sums: Floats  # of the stored entries, weighted
    shifts: Floats
    squares: Floats  # the Hessian's diagonal


@vector_kernel
def _weighted_column_sums(
    atoms: SparseAtoms, which: Indices, weights: Floats, sums: Floats, squares: Floats
) -> None:
    for k in range(which.size):
        first = second = 0.0
        for at in range(np.uint64(atoms.starts[which[k]]), np.uint64(atoms.starts[which[k] + 1])):
            weighted = weights[atoms.rows[at]] * atoms.values[at]
            first += weighted
            second += weighted * atoms.values[at]
        sums[k], squares[k] = first, second


def sparse_model(problem: Problem, which: Indices, weights: Floats) -> SparseModel:
    """Build the quadratic model on these columns, with the loss's curvature in each row as `weights`."""
    atoms, total = problem.matrix.atoms, float(weights.sum())
    sums, squares = np.empty((2, which.size))
    _weighted_column_sums(atoms, which, weights, sums, squares)
    shifts = atoms.means[which]
    if problem._has_free_intercept:
        shifts += problem.matrix.correlations(which, problem._intercept_weights(weights))
    squares += shifts * (shifts * total - 2 * sums)
    return SparseModel(atoms, weights, total, which, sums, shifts, np.maximum(squares, np.finfo(float).tiny))


def restrict_model(m: SparseModel, kept: Indices) -> SparseModel:
    return m._replace(which=m.which[kept], sums=m.sums[kept], shifts=m.shifts[kept], squares=m.squares[kept])


@vector_kernel
def _stored_dot(atoms: SparseAtoms, j: int, v: Floats) -> float:
    product = 0.0
    for at in range(np.uint64(atoms.starts[j]), np.uint64(atoms.starts[j + 1])):
        product += atoms.values[at] * v[atoms.rows[at]]
    return product


@kernel
def coordinate_passes(m: SparseModel, H: PenaltyWeights, a: Floats, u: Floats, count: int) -> None:
    """Take cyclic passes of coordinate descent on the model plus H. The slopes `u` are kept up to date."""
    atoms, shift, sum_of_u = m.atoms, 0.0, 0.0  # meanwhile the slope is u − shift·weights
    for i in range(u.size):
        sum_of_u += u[i]
    for _ in range(count):
        for k in range(a.size):
            j = m.which[k]
            g = _stored_dot(atoms, j, u) - shift * m.sums[k] - m.shifts[k] * sum_of_u
            new = scalar_prox(H, a[k] - g / m.squares[k], m.squares[k])
            if new != a[k]:
                t, a[k] = new - a[k], new
                for at in range(np.uint64(atoms.starts[j]), np.uint64(atoms.starts[j + 1])):
                    u[atoms.rows[at]] += t * atoms.values[at] * m.weights[atoms.rows[at]]
                shift += t * m.shifts[k]
                sum_of_u += t * (m.sums[k] - m.shifts[k] * m.total)
    for i in range(u.size):
        u[i] -= shift * m.weights[i]


@kernel
def _add_columns(atoms: SparseAtoms, which: Indices, move: Floats, out: Floats) -> None:
    for k in range(which.size):
        t = move[k]
        for at in range(np.uint64(atoms.starts[which[k]]), np.uint64(atoms.starts[which[k] + 1])):
            out[atoms.rows[at]] += t * atoms.values[at]


@kernel
def _add_dots(atoms: SparseAtoms, which: Indices, u: Floats, out: Floats) -> None:
    for k in range(which.size):
        out[k] += _stored_dot(atoms, which[k], u)


def model_times(m: SparseModel, move: Floats) -> Floats:
    out = np.full(m.weights.size, -float(m.shifts @ move))
    _add_columns(m.atoms, m.which, move, out)
    return out


def model_transposed_times(m: SparseModel, u: Floats) -> Floats:
    out: Floats = -u.sum() * m.shifts
    _add_dots(m.atoms, m.which, u, out)
    return out


def conjugate_gradients(m: SparseModel, ridge: float, defect: Floats, enough: float, most: int) -> Floats:
    """Solve (Hessian + ridge)·move = defect, until the norm of the residual is at most `enough`."""
    from scipy.sparse.linalg import LinearOperator, cg

    def product(move: Floats) -> Floats:
        return model_transposed_times(m, m.weights * model_times(m, move)) + ridge * move

    shape, diagonal = (defect.size, defect.size), m.squares + ridge
    hessian = LinearOperator(shape, product, dtype=float)
    preconditioner = LinearOperator(shape, lambda residual: residual / diagonal, dtype=float)
    with np.errstate(all="ignore"):  # dependent columns may leave it without a solution
        move, _ = cg(hessian, defect, rtol=0, atol=enough, maxiter=most, M=preconditioner)
    return np.nan_to_num(move, nan=0.0, posinf=0.0, neginf=0.0)
