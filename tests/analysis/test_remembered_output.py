"""Test that a command's last output is printed again only while its files are unchanged."""

import pytest

from mpexp.cli.commands import study
from tests.stored import files, rewrite


@pytest.mark.parametrize("command", ["list", "table"])
def test_any_change_to_the_folder_is_seen(mpexp, monkeypatch, command):
    reads, load = [], study.load_folder
    monkeypatch.setattr(study, "MANY_RUNS", 1)
    monkeypatch.setattr(study, "load_folder", lambda *arguments: reads.append(1) or load(*arguments))
    mpexp("run data.d=5 iters=300 out=o")
    first = mpexp(f"{command} o")
    assert (mpexp(f"{command} o"), len(reads)) == (first, 1)
    mpexp("run algo=pg data.d=5 iters=300 out=o")
    assert "pg" in mpexp(f"{command} o")
    rewrite(files("o")[0], lambda stored: stored.update(format=99))
    assert "newer mpexp" in mpexp(f"{command} o")
    assert ("newer mpexp" in mpexp(f"{command} o"), len(reads)) == (True, 3)
