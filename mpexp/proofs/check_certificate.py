"""Check a certificate of `mpexp prove` in exact rational arithmetic, with the standard library alone.

Run it as `python check_certificate.py certificate.json`.

The claim of an entry of "steps" is G(α_k) − G(α*) ≤ τ·L2·‖α_0 − α*‖², where G = F + H, F is convex and
L2-smooth, H is convex, and α* minimises G. If "condition" is given, F is also μ-strongly convex, where
μ = L2/condition. If "penalty" is false, H = 0. Scale so that L2 = 1, and shift so that α* = 0.

The method is the list "calls". Call c has an argument v, given by its "coefficients" on α_0 and on the
vectors u_0 … u_(c−1) of the earlier calls. If it has no "step", u_c = ∇F(v). Otherwise it is the prox with
that step t, whose result is v − t·u_c for a subgradient u_c of H there. The iterate α_k is given by its
"coefficients" if H = 0, and otherwise by its "weights" as a convex combination of the results of the prox.

Let g* = ∇F(α*). Moving the linear term ⟨g*, ·⟩ from F to H changes neither G nor the class, and makes both
stationary at 0. Their gradients are then u_c − g* and u_c + g*, which with α_0 and g* are our basis. Any two
points (x, g, f) of one function satisfy f_i − f_j − q_ij ≥ 0, for the quadratic q_ij of `inequality`
(Taylor, Hendrickx and Glineur, 2017). The proof adds these to G(α_k) − G(α*), with non-negative multipliers
w_ij. If all function values cancel, that leaves −Σ w_ij q_ij. This is at most τ‖α_0‖² if the matrix of
τ‖α_0‖² + Σ w_ij q_ij is positive semidefinite.
"""

import json
import re
import sys
from collections import defaultdict
from fractions import Fraction
from math import lcm
from pathlib import Path
from typing import Any

MOST_BYTES = 1 << 24
MOST_STEPS = 30
MOST_CALLS = 64
MOST_BITS = 512  # of the common denominator, which keeps the arithmetic quick
START, SLOPE, FIRST_CALL = 0, 1, 2  # the places of α_0, g* and u_0 in the basis

Vector = dict[int, Fraction]
Point = tuple[Vector, Vector]  # its position and its gradient


class InvalidCertificate(ValueError):
    """The certificate does not prove what it claims."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise InvalidCertificate(fault)


def number(text: Any) -> Fraction:
    require(re.fullmatch(r"-?[0-9]{1,40}(/[1-9][0-9]{0,39})?", text), "a number is not a short fraction")
    return Fraction(text)


def combine(*terms: tuple[Fraction | int, Vector]) -> Vector:
    total: Vector = defaultdict(Fraction)
    for weight, vector in terms:
        for place, value in vector.items():
            total[place] += weight * value
    require(all(x.denominator.bit_length() <= MOST_BITS for x in total.values()), "its numbers are too long")
    return {place: value for place, value in total.items() if value}


def position(coefficients: list[str], vectors: list[Vector]) -> Vector:
    """Return the point with these coefficients on α_0 and on the vectors of the calls so far."""
    require(0 < len(coefficients) <= len(vectors), "a point uses a call that comes after it")
    require(number(coefficients[0]) == 1, "a point depends on where the origin is")
    return combine(*zip(map(number, coefficients), vectors, strict=False))


def points_of(
    certificate: Any, step: Any
) -> tuple[dict[str, dict[str, Point]], dict[str, dict[str, Fraction]]]:
    """Return the named points of F and of H, and the weight of each one's value in G(α_k) − G(α*)."""
    calls, one = certificate["calls"], Fraction(1)
    require(len(calls) <= MOST_CALLS, "it has too many calls")
    slope = {SLOPE: one} if certificate["penalty"] else {}
    points: dict[str, dict[str, Point]] = {"F": {"*": ({}, {})}, "H": {"*": ({}, {})}}
    vectors = [{START: one}]
    for c, call in enumerate(calls):
        x, g = position(call["coefficients"], vectors), {FIRST_CALL + c: one}
        if "step" in call:
            require(certificate["penalty"] and number(call["step"]) > 0, "a prox has no positive step")
            vectors.append(combine((1, g), (-1, slope)))
            points["H"][str(c)] = combine((1, x), (-number(call["step"]), vectors[-1])), g
        else:
            vectors.append(combine((1, g), (1, slope)))
            points["F"][str(c)] = x, g
    weights = {}
    if certificate["penalty"]:  # by convexity, H(α_k) is at most the same combination of the values of H
        weights = {name: number(weight) for name, weight in step["weights"].items()}
        is_convex = "*" not in weights and sum(weights.values()) == 1 and min(weights.values()) >= 0
        require(is_convex, "an iterate is not a convex combination")
        iterate = combine(*((weight, points["H"][name][0]) for name, weight in weights.items()))
    else:
        iterate = position(step["coefficients"], vectors)
    points["F"]["k"] = iterate, {FIRST_CALL + len(calls): one}
    return points, {"F": {"k": one}, "H": weights}


def inequality(function: str, i: Point, j: Point, mu: Fraction) -> list[tuple[Fraction, Vector, Vector]]:
    """Return q_ij as a list of terms (c, a, b), each of which stands for c·⟨a, b⟩."""
    dx, dg = combine((1, i[0]), (-1, j[0])), combine((1, i[1]), (-1, j[1]))
    terms = [(Fraction(1), j[1], dx)]
    if function == "F":
        scale = 1 / (2 * (1 - mu))
        terms += [(scale, dg, dg), (mu * scale, dx, dx), (-2 * mu * scale, dg, dx)]
    return [term for term in terms if term[0]]


def is_positive_semidefinite(matrix: list[list[int]]) -> bool:
    """Decide by symmetric elimination. Bareiss's divisions are exact, so all entries stay integers."""
    previous = 1
    while matrix:
        (pivot, *row), *rest = matrix
        if pivot < 0 or (pivot == 0 and any(row)):
            return False
        if pivot == 0:
            matrix = [others[1:] for others in rest]
            continue
        matrix = [[(pivot * a - b * c) // previous for a, c in zip(r, row, strict=True)] for b, *r in rest]
        previous = pivot
    return True


def strong_convexity(certificate: Any) -> Fraction:
    if certificate["condition"] is None:
        return Fraction(0)
    require(number(certificate["condition"]) > 1, "the condition number is not above 1")
    return 1 / number(certificate["condition"])


def check_step(certificate: Any, step: Any) -> Fraction:
    """Return the τ that an entry of "steps" proves, or raise InvalidCertificate."""
    tau, mu = number(step["tau"]), strong_convexity(certificate)
    points, values = points_of(certificate, step)
    weights = {f: {pair: number(w) for pair, w in step["multipliers"][f].items()} for f in points}
    denominator = 1
    for weight in *weights["F"].values(), *weights["H"].values():
        require(weight >= 0, "a multiplier is negative")
        require((denominator := lcm(denominator, weight.denominator)) < 2**128, "its numbers are too long")
    form: dict[tuple[int, int], Fraction] = defaultdict(Fraction, {(START, START): tau})
    for function, named in points.items():
        left: dict[str, Fraction] = defaultdict(Fraction, values[function])
        for pair, weight in weights[function].items():
            i, j = pair.split(",")
            left[i] += weight
            left[j] -= weight
            for c, a, b in inequality(function, named[i], named[j], mu):
                for p, a_p in combine((weight * c, a)).items():
                    for q, b_q in b.items():
                        form[p, q] += a_p * b_q
        require(not any(left[name] for name in named if name != "*"), "the function values do not cancel")
    for entry in form.values():
        denominator = lcm(denominator, entry.denominator)
        require(denominator.bit_length() <= MOST_BITS, "its numbers are too long")
    used = sorted({place for pair in form for place in pair})
    matrix = [[int((form[p, q] + form[q, p]) * denominator) for q in used] for p in used]
    require(is_positive_semidefinite(matrix), "the quadratic part is not positive semidefinite")
    return tau


def check_file(path: str | Path) -> tuple[Any, dict[int, Fraction]]:
    """Return a file's certificate and the τ that it proves for each k, or raise InvalidCertificate."""
    with Path(path).open("rb") as file:
        content = file.read(MOST_BYTES + 1)
    require(len(content) <= MOST_BYTES, "it is too large")
    try:
        certificate = json.loads(content)
        require(certificate["format"] == 1 and type(certificate["penalty"]) is bool, "its format is unknown")
        steps = certificate["steps"]
        require(len(steps) <= MOST_STEPS, "it has too many steps")
        require([step["k"] for step in steps] == list(range(1, len(steps) + 1)), "its steps are out of order")
        proved = {k: check_step(certificate, s) for k, s in enumerate(steps, 1) if s["tau"] is not None}
    except InvalidCertificate:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise InvalidCertificate(f"it is malformed ({type(error).__name__})") from None
    require(proved, "it holds no proof")
    return certificate, proved


if __name__ == "__main__":
    for k, tau in check_file(sys.argv[1])[1].items():
        print(f"k = {k}: proved with tau = {tau}")
