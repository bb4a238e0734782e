"""The innermost loops. A call into BLAS costs as much as the work at these lengths, and it may round
two equal columns differently, which would break their tie.
"""

import numpy as np

from mpexp.algorithms.compiled.jit import kernel, vector_kernel
from mpexp.problem.arrays import Floats, Indices


@vector_kernel
def dot(u: Floats, v: Floats) -> float:
    total = 0.0
    for i in range(u.size):
        total += u[i] * v[i]
    return total


@vector_kernel
def add_scaled(out: Floats, t: float, v: Floats) -> None:
    for i in range(out.size):
        out[i] += t * v[i]


@vector_kernel
def correlate(atoms: Floats, which: Indices, v: Floats, scale: float, out: Floats) -> None:
    """out[k] = scale·⟨atoms[which[k]], v⟩, four at a time to share the loads of v."""
    last = which.size - 1
    for k in range(0, which.size, 4):
        k1, k2, k3 = min(k + 1, last), min(k + 2, last), min(k + 3, last)
        p0, p1, p2, p3 = atoms[which[k]], atoms[which[k1]], atoms[which[k2]], atoms[which[k3]]
        s0 = s1 = s2 = s3 = 0.0
        for i in range(v.size):
            s0 += p0[i] * v[i]
            s1 += p1[i] * v[i]
            s2 += p2[i] * v[i]
            s3 += p3[i] * v[i]
        out[k], out[k1], out[k2], out[k3] = scale * s0, scale * s1, scale * s2, scale * s3


@kernel
def combine(atoms: Floats, alpha: Floats, target: Floats, out: Floats) -> None:
    """out = Σ α_j·atoms[j] − target, over the non-zero α_j."""
    for i in range(out.size):
        out[i] = -target[i]
    for j in range(alpha.size):
        if alpha[j] != 0:
            add_scaled(out, alpha[j], atoms[j])


@kernel
def soft_threshold(v: float, t: float) -> float:
    return v - min(max(v, -t), t)


@kernel
def bits(x: float) -> int:
    """Positive floats order as their bits do. A maximum of integers vectorises; one of floats does not."""
    return int(np.float64(x).view(np.int64))


@kernel
def from_bits(key: int) -> float:
    return float(np.int64(key).view(np.float64))


@kernel
def score_key(g: float, weight: float, lam: float) -> int:
    return bits((abs(g) - lam) * weight)


@kernel
def best_key(g: Floats, weight: Floats, lam: float) -> int:
    """The key of the largest score; 0 if none is positive."""
    best = 0
    for i in range(g.size):
        best = max(best, score_key(g[i], weight[i], lam))
    return best
