"""Numbers may change only with a revision. What the first release's sample lacks is pinned here."""

import pytest

from mpexp.algorithms.pg import ProximalGradient
from tests.stored import files, metadata

# The words of a run, the fingerprint of its revisions, and its last objective.
PINS = [
    ("algo=ultimate data.n=6 data.d=9", "94461706d4c1e4d5", 2.59071324),
    ("algo=ultimate algo.inner=arbcd data.n=6 data.d=9", "6918fbfa6f695d27", 2.620697656),
    ("algo=fista algo.restart=true data=breast_cancer", "6918fbfa6f695d27", 0.2262118148),
    ("algo=cd algo.order=cyclic data.correlation=0.5 data.variances=decay", "6918fbfa6f695d27", 0.2259674004),
    ("algo=gs algo.step=coordinate intercept=true", "6918fbfa6f695d27", 1.949207798),
    ("algo=pg data=sparse data.n=30 data.d=50 data.density=0.2", "6918fbfa6f695d27", 8.684690995),
]


@pytest.mark.parametrize(("words", "code", "objective"), PINS)
def test_numbers_change_only_with_a_revision(mpexp, words, code, objective):
    mpexp(f"run {words} iters=6 jobs=1")
    run = metadata(files()[0])
    assert run["fingerprints"]["code"] == code, (
        "A revision was raised: pin its new fingerprint and objective."
    )
    assert run["last"]["objective"] == pytest.approx(objective, rel=1e-7), "Raise the part's _revision."


def test_a_revision_reruns_its_own_part_alone(mpexp, monkeypatch):
    mpexp("run -m algo=pg,rmp iters=5 jobs=1")
    monkeypatch.setattr(ProximalGradient, "_revision", 2)
    assert "1 computed, 1 skipped" in mpexp("run -m algo=pg,rmp iters=5 jobs=1")
