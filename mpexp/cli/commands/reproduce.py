"""Implement `mpexp reproduce`, which runs the paper's sweeps, draws its figures and checks its claims."""

import re
import shlex
from argparse import Namespace
from contextlib import suppress
from functools import partial

import pandas as pd

from mpexp._internal import workers
from mpexp._internal.errors import SolverError, UserError
from mpexp._internal.screen import Screen, format_columns
from mpexp.analysis.loading import stored_files
from mpexp.analysis.run_keys import only_runs
from mpexp.analysis.run_warnings import run_warnings
from mpexp.api.study import Study
from mpexp.cli.commands.aggregate import read_with_progress, report_crossings
from mpexp.cli.commands.run import report_failures
from mpexp.cli.paper_plan import FIGURES, PaperPlan
from mpexp.cli.remembered import files_state, remember
from mpexp.config.composer import ConfigComposer
from mpexp.data.leukemia import data_folder
from mpexp.figures.gallery import Gallery
from mpexp.figures.output_folder import OutputFolder
from mpexp.figures.report import HtmlReport
from mpexp.paper.claims import CLAIMS
from mpexp.paper.drawings import Sweeps
from mpexp.paper.verdicts import Row, judge_claim, verdict_tables
from mpexp.runner.sweep import run_sweep

TITLE = "Geometry-dependent matching pursuit: the paper's figures and claims"
# With only such words, the output depends on no file but those of `out` and the Leukemia data.
SELF_CONTAINED = re.compile(r"fig\d+|(out|seed|repeats|strict|jobs)=[^$]*")


def main(args: Namespace) -> int:
    """Run `mpexp reproduce`, and return its exit status."""
    screen = Screen()
    composer = ConfigComposer(args.config_dir, args.words, screen.notify)
    asked = sorted({word for word in args.words if "=" not in word and not word.startswith("~")})
    planned = PaperPlan(composer, [word for word in args.words if word not in asked])
    for name in asked or FIGURES:
        planned.add_figure(name)
    notices, points, out = planned.notices(), planned.points(), planned.out
    result = run_sweep(points, composer, screen)
    if result.failures:
        report_failures(result)
        return 1  # a figure cannot be drawn without its runs, even if they only diverged

    # What was made earlier stays on the page and in the claims, if it is what these overrides give.
    if asked and out.is_dir() and len(stored_files(out)) > len(points):
        for name in sorted(set(FIGURES) - set(asked)):
            with suppress(UserError):
                planned.add_figure(name)
    by_seed = planned.stored_sweeps(read_with_progress(planned.paths(), screen.notify, screen))
    studies = [sweep.study for sweeps in by_seed.values() for sweep in sweeps.values()]
    records = list(dict.fromkeys(record for study in studies for record in study._records))
    outputs, jobs = OutputFolder(out), points[0].settings.jobs if points else 1
    gallery, pictures = Gallery(outputs, "reproduce"), planned.pictures(by_seed[planned.seeds[0]])
    pictures = [
        picture
        for picture in pictures
        if picture.name in (asked or FIGURES) or gallery.is_up_to_date(picture)
    ]
    tables = Study(out, records)._tables() | _judge_all_claims(by_seed, jobs)
    outputs.write_tables(tables)
    gallery.draw(pictures, jobs, screen)
    notices += run_warnings(only_runs(records))
    command = shlex.join(["mpexp", "reproduce", *args.words])
    report = HtmlReport(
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
    claims = format_columns(rows)
    places = "\n".join([*notices, f"Figures: {out / 'figures'}", f"Report:  {page}"])
    print(f"{claims}\n\n{result}.\n{places}")
    if report_crossings(records):
        return 1
    if not args.config_dir and all(SELF_CONTAINED.fullmatch(word) for word in args.words):
        folders = [out, data_folder()]
        again = f"{claims}\n\n0 computed, as nothing has changed since the last time.\n{places}\n"
        remember(args.argv, folders, files_state(folders), again, "")
    return 0


def _judge_claim_in_worker(by_seed: dict[int, Sweeps], task: tuple[int, int], send: workers.Send) -> None:
    number, seed = task
    send(judge_claim(number, seed, by_seed[seed]))


def _judge_all_claims(by_seed: dict[int, Sweeps], jobs: int | None) -> dict[str, pd.DataFrame]:
    def died(task: tuple[int, int], cause: str) -> None:
        raise SolverError(f"Claim {task[0]} could not be judged at seed {task[1]}: {cause}.")

    rows: list[Row] = []
    numbers = range(len(CLAIMS), 0, -1)  # the last takes longest
    tasks = [[(number, seed)] for number in numbers for seed in by_seed]
    workers.run_in_workers(partial(_judge_claim_in_worker, by_seed), tasks, jobs, rows.append, died)
    return verdict_tables(rows, list(by_seed))
