"""When is a sparse signal recovered exactly? Draw the Donoho-Tanner phase transition.

A signal with d entries, of which few are not zero, is measured n times without noise. Recovery succeeds on
one side of a sharp curve, and fails on the other. This compares orthogonal matching pursuit, which is
`corrective` at λ = 0, with normalised iterative hard thresholding.

Sources: Donoho and Tanner (2009) for the transition, and Blumensath and Davies (2010) for the method.
"""

import numpy as np

import mpexp


class HardThresholding(mpexp.Method):
    """Take a gradient step, and keep the largest entries. The method is told how many to keep."""

    def iterates(self, problem, alpha, rng):
        sparsity = np.count_nonzero(problem.truth)
        while True:
            gradient = problem.gradient(alpha)
            support = np.argsort(-np.abs(alpha if alpha.any() else gradient))[:sparsity]
            curvature = np.sum((problem.P[:, support] @ gradient[support]) ** 2) / problem.n
            if curvature == 0:
                return
            alpha = alpha - np.sum(gradient[support] ** 2) / curvature * gradient
            alpha[np.argsort(-np.abs(alpha))[sparsity:]] = 0
            yield alpha


def main(grid=8, repeats=10):
    settings = {
        "algo": ["corrective", HardThresholding()],
        "data.d": 100,
        "data.n": np.linspace(20, 90, grid, dtype=int).tolist(),
        "data.sparsity": np.linspace(2, 30, grid, dtype=int).tolist(),
        "data.noise": 0,
        "lambda": 0,
        "iters": 150,
        "tol": 1e-14,
        "repeats": repeats,
        "bounds": "none",
        "measures": ["recovery_error"],
    }
    study = mpexp.run(settings, out="outputs/donoho_tanner")
    study.plot("phase", y="recovery_error", below=1e-3, file="outputs/gallery/donoho_tanner.png")
    return study


if __name__ == "__main__":
    main()
