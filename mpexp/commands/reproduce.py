"""`mpexp reproduce`: the paper's sweeps, through the same runner and tables as anyone's."""

import shlex
from argparse import Namespace
from contextlib import suppress

from mpexp.api.study import Study
from mpexp.commands.aggregate import read_whole, report_crossings
from mpexp.commands.run import report_failures
from mpexp.config.composer import Composer
from mpexp.experiment.sweep import execute
from mpexp.figures.picture import Gallery
from mpexp.figures.report import write_report
from mpexp.inputs.errors import UserError
from mpexp.paper.sweeps import FIGURES, PaperPlan
from mpexp.paper.verdicts import verdicts
from mpexp.study.findings import cautions
from mpexp.study.records import runs_of, stored_files
from mpexp.study.tables import write_tables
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
    records = list(
        {
            record: None
            for sweeps in by_seed.values()
            for sweep in sweeps.values()
            for record in sweep.study._records
        }
    )
    gallery, pictures = Gallery(out, "reproduce"), planned.pictures(by_seed[planned.seeds[0]])
    pictures = [picture for picture in pictures if picture.name in (asked or FIGURES) or gallery.has(picture)]
    jobs = points[0].settings.jobs if points else 1
    tables = Study(out, records)._tables() | verdicts(by_seed, jobs)
    write_tables(tables, out)
    gallery.draw(pictures, jobs, screen)
    notices += cautions(runs_of(records))
    command = shlex.join(["mpexp", "reproduce", *args.words])
    page = write_report(out / "index.html", TITLE, command, gallery, pictures, tables, records, notices)

    said = "counts" if len(by_seed) > 1 else "verdict"
    rows = [(str(row["claim"]), row[said], row["statement"]) for row in tables["claims"].to_dict("records")]
    print(columns(rows), "", f"{result}.", *notices, sep="\n")
    print(f"Figures: {out / 'figures'}\nReport:  {page}")
    return report_crossings(records)
