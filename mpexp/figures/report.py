"""The report: one page, which needs no network."""

from collections import defaultdict
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from mpexp.figures.picture import Gallery, Picture
from mpexp.store.records import Stored
from mpexp.study import findings
from mpexp.study.comparison import compare
from mpexp.study.records import runs_of
from mpexp.study.steps import common_epsilon
from mpexp.system.atomic import replacing

MOST_ROWS, MOST_COMMANDS = 2000, 20
SHOWN = {
    "runs": "label data data.path n d lambda lambda_ratio seed status steps relative_gap nnz seconds",
    "geometry": "data data.path n d seed rank L1 L2 mu2 mu1_lower mu1_exact mu1_upper",
}


def _cell(value: Any) -> str:
    return "" if pd.isna(value) else f"{value:.4g}" if isinstance(value, float) else str(value)


def write_report(
    path: Path,
    title: str,
    command: str,
    gallery: Gallery,
    pictures: Sequence[Picture],
    tables: dict[str, pd.DataFrame],
    records: Sequence[Stored],
    notices: Sequence[str],
) -> Path:
    versions, runs = defaultdict(set), runs_of(records)
    for record in records:
        for name, number in record.versions.items():
            versions[name].add(number)
    listings = {}
    for name in (name for name in SHOWN if name in tables):
        frame = tables[name].head(MOST_ROWS)
        columns = [column for column in SHOWN[name].split() if column in frame]
        columns += [c for c in frame.columns if "." in c and c not in columns and not c.endswith(".content")]
        rows = [[_cell(value) for value in row] for row in frame[columns].itertuples(index=False)]
        listings[name] = columns, list(zip(rows, frame["file"], strict=True)), len(tables[name])
    answer = compare(runs, common_epsilon(runs)) if runs and "claims" not in tables else None
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    page = environment.from_string(
        Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    ).render(
        title=title,
        command=command,
        answer=answer and (answer.epsilon, answer.cells()[: MOST_ROWS + 1]),
        commands=findings.commands(records) if "claims" not in tables else [],
        most_commands=MOST_COMMANDS,
        pictures=[(picture, gallery.svg(picture)) for picture in pictures],
        tables=list(tables),
        claims=tables["claims"].to_dict("records") if "claims" in tables else [],
        listings=listings,
        crossed=findings.crossings(runs),
        notices=notices,
        stored_with=", ".join(f"{name} {' and '.join(sorted(found))}" for name, found in versions.items()),
        drawn_with=", ".join(f"{name} {version(name)}" for name in ("mpexp", "pandas", "matplotlib")),
        leukemia=any("leukemia" in (r.data, r.settings.get("data.source.name")) for r in records),
    )
    with replacing(path) as file:
        file.write(page.encode(errors="backslashreplace"))
    return path
