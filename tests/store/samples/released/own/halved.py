import mpexp


class Halved(mpexp.Method):
    def iterates(self, problem, alpha, rng):
        while True:
            step = 0.5 / problem.L2
            alpha = problem.prox(alpha - step * problem.gradient(alpha), step)
            yield alpha
