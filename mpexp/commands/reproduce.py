"""`mpexp reproduce`: the paper's sweeps, through the same runner and tables as anyone's."""

import shlex
from argparse import Namespace
from contextlib import suppress
from functools import partial

import pandas as pd

from mpexp.api.study import Study
from mpexp.commands.aggregate import read_whole, report_crossings
from mpexp.commands.run import report_failures
from mpexp.commands.suite import FIGURES, PaperPlan
from mpexp.config.composer import Composer
from mpexp.experiment.sweep import execute
from mpexp.figures.outputs import Outputs
from mpexp.figures.picture import Gallery
from mpexp.figures.report import Report
from mpexp.inputs.errors import SolverError, UserError
from mpexp.paper.claims import CLAIMS
from mpexp.paper.drawings import Sweeps
from mpexp.paper.verdicts import Row, judge, verdict_tables
from mpexp.study.findings import cautions
from mpexp.study.places import runs_of
from mpexp.study.records import stored_files
from mpexp.system import workers
from mpexp.system.screen import Screen, columns

TITLE = "Geometry-dependent matching pursuit: the paper's figures and claims"


def main(args: Namespace) -> int:
    screen = Screen()
    composer = Composer(args.config_dir, args.words, screen.tell)
    asked = sorted({word for word in args.words if "=" not in word and not word.startswith("~")})
    planned = PaperPlan(composer, [word for word in args.words if word not in asked])
    for name in asked or FIGURES:
        planned.add(name)
    notices, points, out = planned.notices(), planned.points(), planned.out
    result = execute(points, composer, screen)
    if result.failures:
        return report_failures(result)

    # What was made earlier stays on the page and in the claims, if it is what these overrides give.
    if asked and out.is_dir() and len(stored_files(out)) > len(points):
        for name in sorted(set(FIGURES) - set(asked)):
            with suppress(UserError):
                planned.add(name)
    by_seed = planned.stored(read_whole(planned.paths(), screen.tell, screen))
    studies = [sweep.study for sweeps in by_seed.values() for sweep in sweeps.values()]
    records = list(dict.fromkeys(record for study in studies for record in study._records))
    outputs, jobs = Outputs(out), points[0].settings.jobs if points else 1
    gallery, pictures = Gallery(outputs, "reproduce"), planned.pictures(by_seed[planned.seeds[0]])
    pictures = [picture for picture in pictures if picture.name in (asked or FIGURES) or gallery.has(picture)]
    tables = Study(out, records)._tables() | _verdicts(by_seed, jobs)
    outputs.write_tables(tables)
    gallery.draw(pictures, jobs, screen)
    notices += cautions(runs_of(records))
    command = shlex.join(["mpexp", "reproduce", *args.words])
    report = Report(
        title=TITLE,
        command=command,
        gallery=gallery,
        pictures=pictures,
        tables=tables,
        records=records,
        notices=notices,
    )
    page = report.write("index.html")
    notices += outputs.notices()

    said = "counts" if len(by_seed) > 1 else "verdict"
    rows = [(str(row["claim"]), row[said], row["statement"]) for row in tables["claims"].to_dict("records")]
    print(columns(rows), "", f"{result}.", *notices, sep="\n")
    print(f"Figures: {out / 'figures'}\nReport:  {page}")
    return report_crossings(records)


def _judge(by_seed: dict[int, Sweeps], task: tuple[int, int], send: workers.Send) -> None:
    number, seed = task
    send(judge(number, seed, by_seed[seed]))


def _verdicts(by_seed: dict[int, Sweeps], jobs: int | None) -> dict[str, pd.DataFrame]:
    def died(task: tuple[int, int], cause: str) -> None:
        raise SolverError(f"Claim {task[0]} could not be judged at seed {task[1]}: {cause}.")

    rows: list[Row] = []
    numbers = range(len(CLAIMS), 0, -1)  # the last takes longest
    tasks = [[(number, seed)] for number in numbers for seed in by_seed]
    workers.share_out(partial(_judge, by_seed), tasks, jobs, rows.append, died)
    return verdict_tables(rows, list(by_seed))
