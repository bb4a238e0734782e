"""Print a peer's time for a path, at its loosest tolerance that reaches a relative gap of 1e-8 at every λ.

This imports nothing of mpexp, so that it can run in the peer's own environment.
"""

import sys
import warnings
from importlib import import_module
from time import perf_counter

import numpy as np

HOPELESS = 15  # seconds for one path


def fit(peer, P, y, lambdas, tol):
    """Return the coefficients, with a row for each λ."""
    library = import_module("sklearn.linear_model" if peer == "sklearn" else peer)
    if peer == "adelie":
        options = {"intercept": False, "early_exit": False, "progress_bar": False}
        return library.grpnet(P, library.glm.gaussian(y), lmda_path=lambdas, tol=tol, **options).betas
    if peer == "sklearn":
        return library.lasso_path(P, y, alphas=lambdas, tol=tol, max_iter=10**5, precompute=False)[1].T
    if peer == "celer":
        return library.celer_path(P, y, "lasso", alphas=lambdas, tol=tol, max_iter=100)[1].T
    return library.Lasso(fit_intercept=False, tol=tol, max_iter=100).path(P, y, lambdas)[1].T


def main(peer, file):
    case = np.load(file)
    P, y, lambdas, least = np.asfortranarray(case["P"]), case["y"], case["lambdas"], case["values"]

    def timed(tol):
        began = perf_counter()
        coefs = fit(peer, P, y, lambdas, tol)
        return perf_counter() - began, coefs

    timed(0.1)  # to compile
    for tol in np.logspace(-2, -14, 25):
        seconds, coefs = timed(tol)
        values = np.mean((coefs @ P.T - y) ** 2, axis=1) / 2 + lambdas * np.ravel(abs(coefs).sum(axis=1))
        if (values - least).max() <= 1e-8 * np.mean(y**2) / 2:
            return min(seconds, *(timed(tol)[0] for _ in range(2)))
        if seconds > HOPELESS:
            break
    return np.inf


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(main(*sys.argv[1:]))
