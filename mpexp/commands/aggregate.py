"""`mpexp aggregate`."""

import shlex
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from mpexp.figures.outputs import Outputs
from mpexp.figures.overview import pictures
from mpexp.figures.picture import Gallery
from mpexp.figures.report import Report
from mpexp.inputs.errors import UserError
from mpexp.study import findings
from mpexp.study.conjectures import conjectures, crossings
from mpexp.study.places import Record, matrices_of, runs_of
from mpexp.study.records import read_records, stored_files
from mpexp.study.selection import Selection
from mpexp.system.screen import Screen


def main(args: Namespace) -> int:
    if len(args.words) > 1:
        raise UserError(f"aggregate takes one folder; got {shlex.join(args.words)}.")
    folder = Path(args.words[0].removeprefix("out=")).expanduser() if args.words else _written_last()
    screen, notices = Screen(), list[str]()

    def warn(message: str) -> None:
        notices.append(message)
        screen.tell(f"warning: {message}")

    records = read_whole(stored_files(folder), warn, screen)
    if not records:
        example = shlex.join(["mpexp", "run", "sweep=dimension", f"out={folder}"])
        raise UserError(f"{folder} holds no runs that can be read. Make some first: {example}")
    runs = runs_of(records)
    for line in *findings.failures(runs), *findings.cautions(runs):
        warn(line)
    verdicts = list(conjectures(runs))
    outputs, tables = Outputs(folder), Selection(folder, records)._tables()
    outputs.write_tables(tables)
    gallery, planned = Gallery(outputs, "aggregate"), list(pictures(records))
    gallery.draw(planned, None, screen)
    is_reproduction = (folder / "tables" / "claims.parquet").exists()  # whose report and figures are kept
    gallery.keep_only(planned, [] if is_reproduction else [path.stem for path in outputs.linked])
    report = Report(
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

    counts = {"runs": len(runs), "geometry rows": len(matrices_of(records))}
    print(
        f"Read {' and '.join(f'{count} {what}' for what, count in counts.items() if count)}.",
        *verdicts,
        sep="\n",
    )
    print(f"Tables:  {folder / 'tables'}: {', '.join(tables)}")
    print(f"Figures: {folder / 'figures'}: {', '.join(picture.name for picture in planned) or 'none'}")
    print(f"Report:  {page}")
    return report_crossings(records)


def _written_last() -> Path:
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


def read_whole(paths: list[Path], warn: Callable[[str], None], screen: Screen) -> list[Record]:
    def counted() -> Iterator[Path]:
        for done, path in enumerate(paths):
            screen.show(done)
            yield path

    with screen.progress("Reading", len(paths)):
        return read_records(counted(), warn, whole=True)


def report_crossings(records: Sequence[Record]) -> int:
    sys.stdout.flush()
    for line in (crossed := crossings(runs_of(records))):
        print(f"PROVEN BOUND CROSSED: {line}.", file=sys.stderr)
    if crossed:
        print(
            "error: a trace or its bound is wrong. Do not use these results, and please report it.",
            file=sys.stderr,
        )
    return int(bool(crossed))
