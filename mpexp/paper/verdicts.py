"""Turn the checks of the paper's claims into a verdict for each seed, and one over all seeds."""

import json
from collections import Counter
from math import inf
from typing import Any

import pandas as pd

from mpexp.paper.claims import CLAIMS
from mpexp.paper.drawings import Sweeps

HOLDS, IN_PART, FAILS, NOT_CHECKED = VERDICTS = "holds", "holds in part", "does not hold", "not checked"
Row = dict[str, Any]


def _format_value(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_format_value, value))}]"
    if value is None or value == inf:
        return "never"
    return (
        f"{value:.3g}"
        if isinstance(value, float) and not value.is_integer()
        else str(value).removesuffix(".0")
    )


def judge_claim(number: int, seed: int, sweeps: Sweeps) -> Row:
    """Run the checks of one of the paper's claims at one seed, and return its row of the verdict table."""
    statement, rule = CLAIMS[number - 1]
    checks, whole = [], True
    try:
        for check in rule(sweeps):
            checks.append(check)  # those before a missing sweep still give their numbers
    except (LookupError, ValueError):  # a sweep is missing, or an override has changed its shape
        whole = False
    passed = sum(bool(check.passed) for check in checks)
    decided = whole and any(check.passed is not None for check in checks)
    lines = []
    for what, ok, numbers in checks:
        mark = "open:" if ok is None else "✓" if ok else "✗"
        lines.append(
            f"{mark} {what}: {', '.join(f'{name} {_format_value(value)}' for name, value in numbers.items())}"
        )
    exact = json.dumps(
        {check.what: check.numbers for check in checks},
        ensure_ascii=False,
        default=lambda number: number.item(),
    )
    verdict = HOLDS if passed == len(checks) else IN_PART if passed else FAILS
    return {
        "claim": number,
        "statement": statement,
        "verdict": verdict if decided else NOT_CHECKED,
        "passed": passed,
        "checks": len(checks),
        "details": "\n".join(lines),
        "numbers": exact.replace("Infinity", "null"),
        "seed": seed,
    }


def _combine_seeds(rows: list[Row]) -> Row:
    """Combine one claim's verdicts over seeds. As in the figures, the details are of the first seed."""
    counts = Counter(row["verdict"] for row in rows)
    checked = counts.keys() - {NOT_CHECKED}
    first = {key: value for key, value in rows[0].items() if key != "seed"}
    return first | {
        "verdict": IN_PART if len(checked) > 1 else next(iter(checked), NOT_CHECKED),
        "seeds": len(rows),
        "counts": ", ".join(f"{verdict} on {counts[verdict]}" for verdict in VERDICTS if counts[verdict]),
        **{verdict.replace(" ", "_"): counts[verdict] for verdict in VERDICTS},
    }


def verdict_tables(rows: list[Row], seeds: list[int]) -> dict[str, pd.DataFrame]:
    """Build the tables `claims` and `claims_by_seed` from a row for each claim and seed."""
    numbers = range(1, len(CLAIMS) + 1)
    rows.sort(key=lambda row: (row["claim"], seeds.index(row["seed"])))
    return {
        "claims": pd.DataFrame(
            _combine_seeds([row for row in rows if row["claim"] == number]) for number in numbers
        ),
        "claims_by_seed": pd.DataFrame(_combine_seeds([row]) | {"seed": row["seed"]} for row in rows),
    }
