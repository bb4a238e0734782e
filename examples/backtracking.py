"""Does a line search pay for itself? Compare backtracking with the fixed step 1/L2.

The method logs its step size, and the passes over P that each step cost. So the comparison charges it for
every trial point.

Sources: Beck and Teboulle (2009) for the test, and Nesterov (2013) for letting the step grow again.
"""

import mpexp


class Backtracking(mpexp.Method):
    """Try a longer step, and halve it until the gradient changes no faster than the step allows."""

    def iterates(self, problem, alpha, rng):
        step, gradient, passes = 1 / problem.L2, problem.gradient(alpha), 1
        while True:
            trial = problem.prox(alpha - step * gradient, step)
            trial_gradient = problem.gradient(trial)
            passes += 1
            move = trial - alpha
            if step * (trial_gradient - gradient) @ move > move @ move:
                step /= 2
                continue
            yield trial, {"step": step * problem.L2, "passes": passes}
            alpha, gradient, step, passes = trial, trial_gradient, 1.2 * step, 0


def main(passes=400):
    settings = {"algo": ["pg", Backtracking()], "lambda_ratio": 0.05, "max_passes": passes, "tol": 1e-12}
    study = mpexp.run(settings, out="outputs/backtracking")
    page = mpexp.panels(["what a pass buys", "the step that it finds"], label_all=True)
    left, right = page.axes
    study.plot("convergence", x="passes", ax=left)
    adaptive = study.where({"algo": "Backtracking"})
    adaptive.plot("convergence", y="step", ylabel="step size, as a multiple of 1/L2", ax=right)
    page.save("outputs/gallery/backtracking.png")
    return study


if __name__ == "__main__":
    main()
