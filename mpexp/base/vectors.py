"""The innermost loops. A call into BLAS costs as much as the work at these lengths, and it may round
two equal columns differently, which would break their tie.
"""

import numpy as np

from mpexp.base.arrays import Floats, Indices
from mpexp.base.jit import kernel, vector_kernel

Four = tuple[int, int, int, int]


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


@vector_kernel
def correlate_four(
    atoms: Floats, which: Indices, others: Four, scale: float, out: Floats, starts: Four
) -> None:
    """`correlate` with four of the atoms in one pass; the results begin at these `starts` in `out`."""
    v0, v1, v2, v3 = atoms[others[0]], atoms[others[1]], atoms[others[2]], atoms[others[3]]
    o0, o1, o2, o3 = out[starts[0] :], out[starts[1] :], out[starts[2] :], out[starts[3] :]
    for k in range(0, which.size, 2):
        k1 = min(k + 1, which.size - 1)
        p, q = atoms[which[k]], atoms[which[k1]]
        p0 = p1 = p2 = p3 = q0 = q1 = q2 = q3 = 0.0
        for i in range(p.size):
            p0, p1, p2, p3 = p0 + p[i] * v0[i], p1 + p[i] * v1[i], p2 + p[i] * v2[i], p3 + p[i] * v3[i]
            q0, q1, q2, q3 = q0 + q[i] * v0[i], q1 + q[i] * v1[i], q2 + q[i] * v2[i], q3 + q[i] * v3[i]
        o0[k], o1[k], o2[k], o3[k] = scale * p0, scale * p1, scale * p2, scale * p3
        o0[k1], o1[k1], o2[k1], o3[k1] = scale * q0, scale * q1, scale * q2, scale * q3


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
