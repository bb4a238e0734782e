"""`mpexp plot`, `table`, `list` and `remove`: one thing done to a selection of a folder's runs."""

import sys
from argparse import Namespace
from pathlib import Path

from mpexp.api.study import Study
from mpexp.inputs.errors import UserError
from mpexp.store.records import Stored, StoredRun
from mpexp.study import keys
from mpexp.study.findings import cautions
from mpexp.study.records import read_records, stored_files
from mpexp.system.screen import columns


def main(args: Namespace) -> int:
    if args.command == "remove" and not args.words:
        raise UserError(
            "Say which runs to remove, as in algo=pg or status=failed. To remove all, delete the folder."
        )
    folder = Path(args.folder).expanduser()
    study = Study(folder, read_records(stored_files(folder), _warn))
    if not study._records:
        study._some_runs()
    if args.words:
        from mpexp.config.overrides import selection

        study = study.where(selection(args.words))
    if args.command != "remove":
        for caution in cautions(study._runs):
            _warn(caution)
    {"plot": _plot, "table": _table, "list": _list, "remove": _remove}[args.command](study, args)
    return 0


def _warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _plot(study: Study, args: Namespace) -> None:
    labels = {}
    for pair in args.label:
        old, equals, new = pair.partition("=>") if "=>" in pair else pair.partition("=")
        if not equals:
            raise UserError(f"--label {pair}: write OLD=NEW, or 'OLD=>NEW' if OLD holds an equals sign.")
        labels[old.strip()] = new.strip()
    title = args.title[0] if len(args.title) == 1 else args.title or None
    study.plot(
        args.kind,
        x=args.x,
        by=args.by,
        epsilon=args.epsilon,
        width=args.width,
        log_x=args.log_x,
        title=title,
        labels=labels,
        file=args.output,
    )
    print(f"Wrote {args.output}, and the numbers drawn in {Path(args.output).with_suffix('.csv')}.")


def _table(study: Study, args: Namespace) -> None:
    print(study.table(args.epsilon, args.format), end="")


def _list(study: Study, args: Namespace) -> None:
    for kind, records in ("runs", study._runs), ("geometry rows", study._matrices):
        if records:
            print(columns(_rows(list(records))), f"{len(records)} {kind}.", sep="\n")


def _rows(records: list[Stored]) -> list[tuple[str, ...]]:
    varied = [
        key
        for key in keys.varied(records)
        if not key.endswith(("_target_", ".content")) and key != keys.OLDER
    ]
    shown = [
        key
        for key in dict.fromkeys(["data.name", "data.n", "data.d", *varied])
        if not key.startswith("algo.")
    ]
    labels = keys.labels([record for record in records if isinstance(record, StoredRun)])
    rows = [
        (
            *(["algo"] if labels else []),
            *(key.removesuffix(".name") for key in shown),
            *(["status", "steps", "relative_gap"] if labels else []),
            "run_id",
        )
    ]
    for record in records:
        values = (keys.value_of(record, key) for key in shown)
        cells = ["" if value is keys.ABSENT else keys.rounded(value, exact=True) for value in values]
        if isinstance(record, StoredRun):
            cells = [labels[record], *cells, record.status, str(record.steps), f"{record.relative_gap:.1e}"]
        rows.append((*cells, record.id))
    return rows


def _remove(study: Study, args: Namespace) -> None:
    paths = [path for record in study._records for path in (record.path, *record.twins)]
    for path in paths:
        print(path)
        if args.yes:
            path.unlink(missing_ok=True)
    if args.yes:
        print(f"Removed {len(paths)} files. mpexp aggregate brings the tables and pictures up to date.")
    else:
        print(f"These {len(paths)} files would go. Nothing was removed: add --yes to do it.")
