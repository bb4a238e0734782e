"""The compiled inner loop of the ultimate method's solvers `am` and `arbcd`. See inner/reweighted.py."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from mpexp._internal.arrays import Floats
from mpexp._internal.kernels.jit import allocating_kernel
from mpexp._internal.kernels.vectors import add_scaled, dot, soft_threshold


class ReweightingState(NamedTuple):
    atoms: Floats  # Bᵀ
    randomized: bool
    lam: float  # λ/L1
    alpha: Floats
    g: Floats  # g/L1
    nu: Floats
    kappa: Floats
    gamma: Floats


@allocating_kernel
def update_kappa(s: ReweightingState) -> None:
    d, r = s.atoms.shape
    weighted, target = np.zeros((d, r)), np.zeros(r)
    for i in range(d):
        add_scaled(weighted[i], s.gamma[i], s.atoms[i])
        add_scaled(target, s.nu[i] - s.alpha[i], s.atoms[i])
    # Substitution in the Cholesky factor: np.linalg.solve takes seconds longer to compile.
    lower = np.linalg.cholesky(weighted.T @ s.atoms)
    for i in range(r):
        for j in range(i):
            target[i] -= lower[i, j] * target[j]
        target[i] /= lower[i, i]
    for i in range(r - 1, -1, -1):
        for j in range(i + 1, r):
            target[i] -= lower[j, i] * target[j]
        target[i] /= lower[i, i]
    for i in range(d):
        s.kappa[i] = dot(weighted[i], target) - (s.nu[i] - s.alpha[i])


@allocating_kernel
def reweighting_steps(s: ReweightingState, epsilons: Floats, coins: Floats) -> None:
    alpha, nu, kappa, gamma, d = s.alpha, s.nu, s.kappa, s.gamma, s.alpha.size
    for k in range(epsilons.size):
        epsilon, heads = epsilons[k], coins[k] < 0.5
        if heads or not s.randomized:
            update_kappa(s)
        total = 0.0
        for i in range(d):
            free = alpha[i] - kappa[i] - gamma[i] * s.g[i]
            if not s.randomized:
                nu[i] = soft_threshold(free, s.lam * gamma[i])
            elif not heads:
                theta = sqrt(nu[i] ** 2 + epsilon)
                nu[i] = theta * free / (theta + s.lam * gamma[i])
            gamma[i] = sqrt((nu[i] + kappa[i] - alpha[i]) ** 2 + epsilon)
            total += gamma[i]
        for i in range(d):
            gamma[i] /= total
