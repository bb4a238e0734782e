"""Write the HTML report of an output folder, as one page that needs no network."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from mpexp.analysis import run_warnings
from mpexp.analysis.bound_messages import crossed_bound_messages
from mpexp.analysis.comparison import compare_methods
from mpexp.analysis.cost import AccuracyGoal, default_epsilon
from mpexp.analysis.run_keys import Record, only_runs
from mpexp.figures.gallery import Gallery, Picture

MOST_ROWS, MOST_COMMANDS = 2000, 20
SHOWN = {
    "runs": "label data data.path n d lambda lambda_ratio seed status steps relative_gap nnz seconds solver",
    "geometry": "data data.path n d seed rank L1 L2 mu2 mu1_lower mu1_exact mu1_upper",
}


def _format_cell(value: Any) -> str:
    return "" if pd.isna(value) else f"{value:.4g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True, kw_only=True)
class HtmlReport:
    title: str
    command: str
    gallery: Gallery
    pictures: Sequence[Picture]
    tables: dict[str, pd.DataFrame]
    records: Sequence[Record]
    notices: Sequence[str]

    def write(self, name: str) -> Path:
        outputs, runs = self.gallery.outputs, only_runs(self.records)
        has_claims = "claims" in self.tables
        answer = (
            compare_methods(runs, AccuracyGoal(default_epsilon(runs))) if runs and not has_claims else None
        )
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
        template = environment.from_string(
            Path(__file__).with_name("report.html").read_text(encoding="utf-8")
        )
        page = template.render(
            title=self.title,
            command=self.command,
            link=outputs.link,
            answer=answer and (answer.goal.epsilon, answer.cells()[: MOST_ROWS + 1], answer.notes),
            commands=[] if has_claims else run_warnings.repeat_commands(self.records),
            most_commands=MOST_COMMANDS,
            pictures=[
                (each, self.gallery.svg_path(each.name).read_text(encoding="utf-8")) for each in self.pictures
            ],
            tables=list(self.tables),
            claims=self.tables["claims"].to_dict("records") if has_claims else [],
            listings={name: self._listing(name) for name in SHOWN if name in self.tables},
            crossed=crossed_bound_messages(runs),
            notices=self.notices,
            stored_with=self._stored_with(),
            drawn_with=", ".join(f"{name} {version(name)}" for name in ("mpexp", "pandas", "matplotlib")),
            leukemia=any("leukemia" in (r.data, r.settings.get("data.source.name")) for r in self.records),
        )
        outputs.link(name)
        return outputs.write(outputs.folder / name, page.encode(errors="backslashreplace"))

    def _listing(self, name: str) -> tuple[list[str], list[tuple[list[str], str]], int]:
        """Return a table's columns, its first rows with their files, and its total number of rows."""
        frame = self.tables[name].head(MOST_ROWS)
        measures = dict.fromkeys(measure for run in only_runs(self.records) for measure in run.measures)
        columns = [column for column in (*SHOWN[name].split(), *measures) if column in frame]
        columns += [column for column in frame.columns if "." in column and column not in columns]
        rows = [[_format_cell(value) for value in row] for row in frame[columns].itertuples(index=False)]
        return columns, list(zip(rows, frame["file"], strict=True)), len(self.tables[name])

    def _stored_with(self) -> str:
        versions = defaultdict(set)
        for record in self.records:
            for name, number in record.versions.items():
                versions[name].add(number)
        return ", ".join(f"{name} {' and '.join(sorted(found))}" for name, found in versions.items())
