"""Format a table as Markdown or LaTeX, escaping the user's text."""

import re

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
    "ε": r"$\varepsilon$",
    "α": r"$\alpha$",
}
LATEX |= {mark: f"\\{mark}" for mark in "&%$#_{}"}


def _one_line(rows: list[list[str]]) -> list[list[str]]:
    return [[" ".join(cell.split()) for cell in row] for row in rows]


def as_latex(rows: list[list[str]], left: int, about: str, notes: list[str]) -> str:
    """Format rows as a LaTeX table.

    The first row is the header, and the first `left` columns are aligned to the left.
    """
    escapes = str.maketrans(LATEX)
    header, *body = (" & ".join(cell.translate(escapes) for cell in row) + r" \\" for row in _one_line(rows))
    align = "l" * left + "r" * (len(rows[0]) - left)
    under = [
        rf"\multicolumn{{{len(align)}}}{{l}}{{\footnotesize {note.translate(escapes)}}} \\"
        for (note,) in _one_line([[note] for note in notes])
    ]
    lines = [
        f"% {about}",
        rf"\begin{{tabular}}{{{align}}}",
        r"\hline",
        header,
        r"\hline",
        *body,
        r"\hline",
        *under,
        r"\end{tabular}",
    ]
    return "\n".join(lines).replace("--", "-{}-") + "\n"  # or a flag's dashes would be set as one


def as_markdown(rows: list[list[str]], left: int, notes: list[str]) -> str:
    header, *body = ([_escape_markdown(cell) for cell in row] for row in _one_line(rows))
    rule = ["---"] * left + ["---:"] * (len(header) - left)
    lines = [f"| {' | '.join(row)} |" for row in (header, rule, *body)]
    lines += [f"\n{_escape_markdown(note)}" for note in notes]
    return "\n".join(lines) + "\n"


def _escape_markdown(text: str) -> str:
    plain = re.sub(r"([\\`*_\[\]|$~])", r"\\\1", text)
    return plain.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
