"""index.html: one static page, which needs no network."""

from collections import defaultdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from mpexp.analysis.records import Record
from mpexp.analysis.tables import crossings
from mpexp.atomic import replacing
from mpexp.figures.picture import Picture

MOST_ROWS = 2000
SHOWN = {
    "runs": "algo data data.path n d lambda lambda_ratio seed status steps relative_gap nnz seconds",
    "geometry": "data data.path n d seed rank L1 L2 mu2 mu1_lower mu1_exact mu1_upper",
}


def _cell(value: Any) -> str:
    return "" if pd.isna(value) else f"{value:.4g}" if isinstance(value, float) else str(value)


def write_report(
    folder: Path,
    title: str,
    command: str,
    pictures: list[Picture],
    tables: dict[str, pd.DataFrame],
    records: list[Record],
    notices: list[str],
) -> Path:
    versions = defaultdict(set)
    for record in records:
        for name, number in record.metadata["versions"].items():
            versions[name].add(number)
    listings = {}
    for name in (name for name in SHOWN if name in tables):
        frame = tables[name].head(MOST_ROWS)
        columns = [column for column in SHOWN[name].split() if column in frame]
        columns += [
            column
            for column in frame.columns
            if "." in column and column not in columns and not column.endswith(".content")
        ]
        rows = [[_cell(value) for value in row] for row in frame[columns].itertuples(index=False)]
        listings[name] = columns, list(zip(rows, frame["file"], strict=True)), len(tables[name])
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    page = environment.from_string(
        Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    ).render(
        title=title,
        command=command,
        pictures=pictures,
        tables=list(tables),
        claims=tables["claims"].to_dict("records") if "claims" in tables else [],
        listings=listings,
        crossed=crossings(records),
        notices=notices,
        stored_with=", ".join(f"{name} {' and '.join(sorted(found))}" for name, found in versions.items()),
        drawn_with=", ".join(f"{name} {version(name)}" for name in ("mpexp", "pandas", "matplotlib")),
        leukemia=any(
            "leukemia" in (r.settings["data.name"], r.settings.get("data.source.name")) for r in records
        ),
    )
    with replacing(folder / "index.html") as file:
        file.write(page.encode(errors="backslashreplace"))
    return folder / "index.html"
