"""Implement `mpexp aggregate`, which turns a folder of runs into tables, figures and a report."""

import shlex
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from mpexp._internal.errors import UserError
from mpexp._internal.screen import Screen
from mpexp.analysis import run_warnings
from mpexp.analysis.bound_messages import conjecture_messages, crossed_bound_messages
from mpexp.analysis.loading import read_records, stored_files
from mpexp.analysis.run_keys import Record, only_geometry, only_runs
from mpexp.analysis.selection import RunSelection
from mpexp.figures.gallery import Gallery
from mpexp.figures.output_folder import OutputFolder
from mpexp.figures.overview import overview_pictures
from mpexp.figures.report import HtmlReport


def main(args: Namespace) -> int:
    """Run `mpexp aggregate`, and return its exit status."""
    if len(args.words) > 1:
        raise UserError(f"aggregate takes one folder; got {shlex.join(args.words)}.")
    folder = Path(args.words[0].removeprefix("out=")).expanduser() if args.words else _latest_output_folder()
    screen, notices = Screen(), list[str]()

    def warn(message: str) -> None:
        notices.append(message)
        screen.notify(f"warning: {message}")

    records = read_with_progress(stored_files(folder), warn, screen)
    if not records:
        example = shlex.join(["mpexp", "run", "sweep=dimension", f"out={folder}"])
        raise UserError(f"{folder} holds no runs that can be read. Make some first: {example}")
    runs = only_runs(records)
    for line in *run_warnings.failure_messages(runs), *run_warnings.run_warnings(runs):
        warn(line)
    verdicts = list(conjecture_messages(runs))
    outputs, tables = OutputFolder(folder), RunSelection(folder, records)._tables()
    outputs.write_tables(tables)
    gallery, planned = Gallery(outputs, "aggregate"), list(overview_pictures(records))
    gallery.draw(planned, None, screen)
    is_reproduction = (folder / "tables" / "claims.parquet").exists()  # whose report and figures are kept
    gallery.keep_only(planned, [] if is_reproduction else [path.stem for path in outputs.linked])
    report = HtmlReport(
        title=f"mpexp: {folder.resolve().name}",
        command=shlex.join(["mpexp", "aggregate", str(folder)]),
        gallery=gallery,
        pictures=planned,
        tables=tables,
        records=records,
        notices=notices + verdicts,
    )
    page = report.write("overview.html" if is_reproduction else "index.html")
    for line in outputs.notices():
        warn(line)

    counts = {"runs": len(runs), "geometry rows": len(only_geometry(records))}
    print(
        f"Read {' and '.join(f'{count} {what}' for what, count in counts.items() if count)}.",
        *verdicts,
        sep="\n",
    )
    print(f"Tables:  {folder / 'tables'}: {', '.join(tables)}")
    print(f"Figures: {folder / 'figures'}: {', '.join(picture.name for picture in planned) or 'none'}")
    print(f"Report:  {page}")
    return report_crossings(records)


def _latest_output_folder() -> Path:
    found = [
        path for kind in ("runs", "geometry") for path in Path("outputs").glob(f"**/{kind}") if path.is_dir()
    ]
    if not found:
        raise UserError(
            "There is no experiment under outputs/. Name its folder, or make one: mpexp run sweep=dimension"
        )
    folder = max(found, key=lambda path: path.stat().st_mtime_ns).parent
    print(f"Aggregating {folder}, the experiment written last under outputs/.", flush=True)
    return folder


def read_with_progress(paths: list[Path], warn: Callable[[str], None], screen: Screen) -> list[Record]:
    """Read these stored files and their traces, showing a progress bar."""

    def counted() -> Iterator[Path]:
        for done, path in enumerate(paths):
            screen.update(done)
            yield path

    with screen.progress("Reading", len(paths)):
        return read_records(counted(), warn, whole=True)


def report_crossings(records: Sequence[Record]) -> int:
    """Print every proven bound that a run crossed, and return 1 if there is any."""
    sys.stdout.flush()
    for line in (crossed := crossed_bound_messages(only_runs(records))):
        print(f"PROVEN BOUND CROSSED: {line}.", file=sys.stderr)
    if crossed:
        print(
            "error: a trace or its bound is wrong. Do not use these results, and please report it.",
            file=sys.stderr,
        )
    return int(bool(crossed))
