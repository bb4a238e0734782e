"""Real sparse data that needs no download: tf-idf of the functions in Python's standard library."""

import ast
import sysconfig
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import vstack
from sklearn.feature_extraction.text import TfidfVectorizer

FUNCTIONS = 20_000
WORD = "return"


def _functions() -> list[str]:
    found = []
    root = Path(sysconfig.get_path("stdlib"))
    for path in sorted(root.rglob("*.py")):
        if "site-packages" in path.parts:
            continue
        try:
            source = path.read_text(encoding="utf-8")
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(source)
        except (SyntaxError, ValueError):  # the tests hold broken files
            continue
        lines = source.split("\n")
        nodes = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
        found += ["\n".join(lines[node.lineno - 1 : node.end_lineno]) for node in nodes]
    return found


@cache
def real_text() -> tuple[Any, Any]:
    """y is +1 if a function has the word, whose own column is left out."""
    functions = _functions()
    chosen = np.random.default_rng(0).permutation(len(functions))[:FUNCTIONS]
    vectorizer = TfidfVectorizer()
    P = vectorizer.fit_transform([functions[i] for i in chosen]).tocsc()
    j = vectorizer.vocabulary_[WORD]
    y = np.where(P[:, j].toarray().ravel() > 0, 1.0, -1.0)
    return P[:, np.arange(P.shape[1]) != j], y


def ten_times(P: Any, y: Any) -> tuple[Any, Any]:
    """Ten copies of the rows, in each of which every entry is moved by up to a half."""
    large = vstack([P] * 10, format="csc")
    large.data *= np.random.default_rng(0).uniform(0.5, 1.5, large.nnz)
    return large, np.tile(y, 10)
