"""A sweep stored by the first release is skipped, and made again it has the same names and numbers.

If a part's numbers change on purpose, raise its `_revision`: its runs are then made again. Name it in
REVISED here, and pin its new numbers in test_revisions.py.
"""

import shutil

import pandas as pd
import pytest

from tests.stored import ROOT, files, metadata

SAMPLE = ROOT / "tests/store/samples/released"
REVISED = ("halved",)  # format 1 knew a user's method by its text, so that run is made once more


def test_released_runs_are_reused_unless_their_revision_is_raised(mpexp, here):
    shutil.copytree(SAMPLE, here, dirs_exist_ok=True)
    for line in (here / "commands.txt").read_text().splitlines():
        mpexp(f"{line} out=stored jobs=1")
        mpexp(f"{line} out=fresh jobs=1")
    for kind in "runs", "geometry":
        assert [path.name for path in files("fresh", kind)] == [
            path.name for path in files(SAMPLE / "stored", kind)
        ]
    assert len(files("fresh")) == len(files("stored")) == 13
    for old, new in zip(files(SAMPLE / "stored"), files("fresh"), strict=True):
        if metadata(old)["settings"]["algo.name"] in REVISED:
            continue
        assert (here / "stored/runs" / old.name).read_bytes() == old.read_bytes()
        for column in "iteration", "objective", "gap":
            assert pd.read_parquet(new)[column].tolist() == pytest.approx(
                pd.read_parquet(old)[column].tolist(), rel=1e-8, abs=1e-12
            )
