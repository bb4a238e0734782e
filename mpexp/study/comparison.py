"""k(ε) with problems down and methods across: as numbers, and as text for a paper."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mpexp.inputs import checks
from mpexp.store.records import StoredRun
from mpexp.study.keys import (
    ABSENT,
    METHOD,
    SYMBOLS,
    labels,
    rounded,
    split,
    standing,
    texts,
    value_of,
    varied,
)
from mpexp.study.steps import UNCERTIFIED, OverSeeds, over_seeds
from mpexp.study.tables import as_csv

FORMATS = ("markdown", "latex", "csv")
LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "λ": r"$\lambda$",
}
LATEX |= {mark: f"\\{mark}" for mark in "&%$#_{}"}


def in_own_units(run: StoredRun, label: str) -> str:
    return f"{label}, in {run.unit}" if run.unit else label


def problem_keys(problems: Sequence[StoredRun]) -> list[str]:
    """Those that tell these problems apart."""
    keys = [
        key
        for key in varied(problems)
        if key != "seed" and not key.startswith(METHOD) and not key.endswith("_target_")
    ]
    given = [key for key in ("lambda", "lambda_ratio") if any(key in run.settings for run in problems)]
    keys += [key for key in given if key not in keys and len(given) > 1]
    plain = [key for key in keys if not key.endswith(".content")]
    enough = len({repr([run.settings.get(key) for key in plain]) for run in problems}) == len(problems)
    return sorted(plain if enough else keys, key=lambda key: not key.endswith(".name"))


@dataclass
class Comparison:
    epsilon: float
    keys: list[str]
    methods: list[str]
    rows: list[tuple[list[Any], dict[str, OverSeeds]]]

    def frame(self) -> pd.DataFrame:
        """NaN where k(ε) is missing."""
        names = [key.removesuffix(".name") for key in self.keys]
        index = pd.DataFrame([values for values, _ in self.rows], columns=names).set_index(names).index
        cells = [{name: k.median for name, k in found.items() if not k.missing} for _, found in self.rows]
        return pd.DataFrame(cells, index, self.methods, float)

    def cells(self, exact: bool = False) -> list[list[str]]:
        """The header, then the rows."""

        def cell(k: OverSeeds | None) -> str:
            if k is None or k.missing:
                return "" if k is None else "not certified" if k.missing == UNCERTIFIED else str(k.missing)
            return f"{k.median:.1f}".removesuffix(".0")

        shown = [texts(values[j] for values, _ in self.rows) for j in range(len(self.keys))]
        header = [(key if exact else SYMBOLS.get(key, key)).removesuffix(".name") for key in self.keys]
        body = [
            [
                "" if v is None else rounded(v, True) if exact else text[v]
                for v, text in zip(values, shown, strict=True)
            ]
            + [cell(found.get(method)) for method in self.methods]
            for values, found in self.rows
        ]
        return [header + self.methods, *body]

    def text(self, form: str) -> str:
        if checks.one_of("format", form, FORMATS) == "csv":
            return as_csv(self.frame().reset_index())
        header, *body = ([" ".join(cell.split()) for cell in row] for row in self.cells())
        align = "l" * len(self.keys) + "r" * len(self.methods)
        if form == "latex":
            first, *rest = (
                " & ".join(cell.translate(str.maketrans(LATEX)) for cell in row) + r" \\"
                for row in (header, *body)
            )
            about = f"% k(epsilon) at epsilon = {self.epsilon:g}: medians over seeds"
            lines = [
                about,
                rf"\begin{{tabular}}{{{align}}}",
                r"\hline",
                first,
                r"\hline",
                *rest,
                r"\hline",
                r"\end{tabular}",
            ]
        else:
            escaped = [[_markdown(cell) for cell in row] for row in (header, *body)]
            escaped.insert(1, ["---" if side == "l" else "---:" for side in align])
            lines = [f"| {' | '.join(row)} |" for row in escaped]
        return "\n".join(lines) + "\n"


def _markdown(text: str) -> str:
    plain = re.sub(r"([\\`*_\[\]|$~])", r"\\\1", text)
    return plain.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def compare(runs: Sequence[StoredRun], epsilon: float) -> Comparison:
    runs = standing(runs)
    names = {run: in_own_units(run, label) for run, label in labels(runs).items()}
    problems = split(runs, (*METHOD, "seed"))
    keys = problem_keys([problem[0] for problem in problems]) or ["data.name"]
    rows = []
    for problem in problems:
        seeds = defaultdict(list)
        for run in problem:
            seeds[names[run]].append(run)
        values = [value_of(problem[0], key) if key in problem[0].settings else ABSENT for key in keys]
        found = {name: over_seeds(group, epsilon) for name, group in seeds.items()}
        rows.append(([None if value is ABSENT else value for value in values], found))
    rows.sort(key=lambda row: [(0, v, "") if isinstance(v, int | float) else (1, 0, str(v)) for v in row[0]])
    return Comparison(epsilon, keys, sorted(set(names.values()), key=list(names.values()).index), rows)
