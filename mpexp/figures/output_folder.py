"""Write tables and other results into an output folder, without replacing a user's files."""

import re
from io import BytesIO
from pathlib import Path

import pandas as pd

from mpexp._internal.ownership import OwnedFiles
from mpexp.analysis.tables import as_csv

OWN_TABLES = ("runs", "epsilon", "rates", "geometry")
REPORTS = ("index.html", "overview.html")
IN_EVERY_REPORT = re.compile(r"How this was made.*Moucer, Taylor and Bach", re.DOTALL)
LINKED = re.compile(r'(?:href|src)="((?:figures|tables)/[\w.-]+)"')
CLOCK_SLACK = 2.0  # seconds: some file systems keep times no finer


class OutputFolder(OwnedFiles):
    """The files that `aggregate` and `reproduce` have written in an output folder."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder, folder / ".drawn" / "written")
        self.linked: list[Path] = []  # by a report from before any marks were kept
        self.moved: dict[Path, Path] = {}  # what had to take another name
        if not self.marks.exists():
            self._claim_files_of_old_report()

    def _claim_files_of_old_report(self) -> None:
        """Claim a report that has no mark of ours, and the files that it links to that are no newer."""
        for page in (self.folder / name for name in REPORTS):
            text = page.read_text(encoding="utf-8", errors="replace") if page.is_file() else ""
            if IN_EVERY_REPORT.search(text):
                self.claim(page)
                for path in (self.folder / name for name in LINKED.findall(text)):
                    if path.is_file() and path.stat().st_mtime <= page.stat().st_mtime + CLOCK_SLACK:
                        self.claim(path)
                        self.linked.append(path)

    def link(self, name: str) -> str:
        """Return the report's relative link to the file that was written for this name."""
        wanted = self.folder / name
        path = self.path_for(wanted)
        if path != wanted:
            self.moved[wanted] = path
        return path.relative_to(self.folder).as_posix()

    def notices(self) -> list[str]:
        return [
            (f"{wanted} is your own file, or has been edited, so it is left alone. The new one is {path}.")
            for wanted, path in self.moved.items()
        ]

    def write_tables(self, tables: dict[str, pd.DataFrame]) -> None:
        for name, frame in tables.items():
            frame.to_parquet(parquet := BytesIO(), index=False)
            self.write(self.folder / "tables" / f"{name}.parquet", parquet.getvalue())
            self.write(
                self.folder / "tables" / f"{name}.csv", as_csv(frame).encode(errors="backslashreplace")
            )
        for name in set(OWN_TABLES) - tables.keys():  # their runs are gone
            for ending in "parquet", "csv":
                self.remove(self.folder / "tables" / f"{name}.{ending}")
