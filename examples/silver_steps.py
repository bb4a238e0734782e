"""Can gradient descent be accelerated by its step sizes alone? Prove the worst case of the silver steps.

Some of these steps are far longer than 2/L2, the classical limit. After 1, 3, 7, 15, … steps, the worst case
is better than that of the step 1/L2. The class that is proved here can also be run on data.

Sources: Altschuler and Parrilo (2023), and Bok and Altschuler (2024) for the version with a prox.
"""

from itertools import count

import mpexp

SILVER_RATIO = 1 + 2**0.5


class Silver(mpexp.Method):
    """Step k has the length 1 + ρ^(v − 1), where 2^v is the largest power of 2 that divides k."""

    def iterates(self, problem, alpha, rng):
        for k in count(1):
            v = (k & -k).bit_length() - 1
            step = (1 + SILVER_RATIO ** (v - 1)) / problem.L2
            alpha = problem.prox(alpha - step * problem.gradient(alpha), step)
            yield alpha


def main(iters=15):
    page = mpexp.panels(["the proved worst case"])
    (ax,) = page.axes
    proofs = {}
    for name, method in {"pg": "pg", "silver": Silver()}.items():
        proofs[name] = mpexp.prove({"algo": method, "iters": iters}, out=f"outputs/silver_steps/{name}")
        ax.semilogy(proofs[name].steps, proofs[name].upper, marker="o", label=name)
    ax.set(xlabel="step k", ylabel="δₖ / (L2 ‖α₀ − α*‖²)")
    ax.legend()
    page.save("outputs/gallery/silver_steps.png")
    return proofs


if __name__ == "__main__":
    main()
