"""Every released format still opens. The samples are never rewritten: a new format adds a folder."""

import shutil
from pathlib import Path

import pytest

from mpexp import load_runs
from mpexp.store.parquet import FORMAT
from tests.stored import table

SAMPLES = Path(__file__).parent / "samples"
COMMAND = "run -m algo=pg,rmp data.n=4 data.d=3 lambda=0.1 iters=20 bounds=sdp record.iterates=true"


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_stored_sample_opens_whole(one_picture, mpexp, here, version):
    shutil.copytree(SAMPLES / f"format_{version}", here / "old")
    assert "warning" not in mpexp("aggregate old")
    mpexp(f"{COMMAND} out=new")
    old, new = table("runs", "old"), load_runs("new")
    assert old.run_id.tolist() == new.run_id.tolist()  # so a later release replaces it, and adds no twin
    assert old.objective.tolist() == pytest.approx(new.objective.tolist())
    assert table("rates", "old").holds.all()
    assert len(table("epsilon", "old")) == 28
    assert table("geometry", "old")[["n", "d", "rank"]].values.tolist() == [[4, 3, 3]]
