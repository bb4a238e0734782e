"""Test the built-in generators and data sets."""

import gzip
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import sklearn.datasets

from mpexp._internal.errors import MissingData, UserError
from mpexp.data import leukemia
from mpexp.data.bundled import BreastCancer, Diabetes
from mpexp.data.gaussian import Gaussian
from mpexp.data.leukemia import FILE, Leukemia
from mpexp.data.random_features import RandomFeatures
from mpexp.data.sample import DataRequest
from mpexp.data.standardize import standardized

LIMIT = 10**9


def load(source, seed=0, labels=False):
    source._describe(DataRequest(seed, labels, LIMIT))
    return source.load(seed, labels, LIMIT)


@pytest.mark.parametrize(("d", "count"), [(30, 8), (5, 5)])
def test_gaussian_has_its_true_coefficients_and_noise(d, count):
    P, y = load(Gaussian(n=20_000, d=d))
    coef = np.linalg.lstsq(P, y)[0]
    assert sorted(np.abs(coef.round(1))) == [0] * (d - count) + [1] * count
    assert np.std(y - P @ coef) == pytest.approx(0.5, rel=0.03)


@pytest.mark.parametrize(
    ("profile", "variances"),
    [
        ("equal", [1, 1, 1]),
        ("decay", [1, 1 / 2, 1 / 3]),
        ("one_small", [1, 1, 0.01]),
        ("one_large", [1, 1, 100]),
    ],
)
def test_gaussian_data_has_the_requested_covariance(profile, variances):
    P, _ = load(Gaussian(n=50_000, d=3, variances=profile, correlation=0.6))
    assert P.var(axis=0) == pytest.approx(variances, rel=0.03)
    assert np.corrcoef(P.T)[0] == pytest.approx([1, 0.6, 0.36], abs=0.02)


def test_labels_are_drawn_on_the_same_matrix_and_never_standardized():
    source = Gaussian(n=50_000, d=1, noise=0, standardize=True)
    (P, y), (same, labels) = load(source), load(source, labels=True)
    assert (same == P).all()
    assert set(labels) == {-1, 1}
    assert np.mean(labels[abs(y - 1) < 0.2] == 1) == pytest.approx(1 / (1 + np.exp(-1)), abs=0.02)


def test_real_data_takes_a_seeded_choice_of_rows_and_the_first_columns():
    whole = sklearn.datasets.load_diabetes(scaled=False)
    rows = {(*x[:4], t) for x, t in zip(whole.data, whole.target, strict=True)}
    first, second = (load(Diabetes(n=30, d=4), seed) for seed in (0, 1))
    assert {(*x, t) for x, t in zip(*first, strict=True)} < rows
    assert (first.y != second.y).any()
    P, y = load(Diabetes(n=30, standardize=True))
    assert np.append(P.std(axis=0), y.std()) == pytest.approx(1)
    assert np.append(P.mean(axis=0), y.mean()) == pytest.approx(0, abs=1e-15)
    assert np.count_nonzero(load(BreastCancer(standardize=True), labels=True).y == 1) == 357


def test_constant_columns_survive_standardizing():
    P = standardized(np.column_stack([np.full(7, 0.1), np.zeros(7), 1e9 + np.arange(7.0)]))
    assert not P[:, :2].any()
    assert P[:, 2] == pytest.approx((np.arange(7) - 3) / 2)


def test_random_features_are_nested_and_rectified():
    small, large = (load(RandomFeatures(source=Diabetes(standardize=True), d=d, m=1)) for d in (7, 50))
    x = load(Diabetes(standardize=True)).P[:, 0]
    assert (large.P[:, :7] == small.P).all()
    for feature in small.P.T:
        theta = feature.max() / x[feature.argmax()]
        assert feature == pytest.approx(np.maximum(theta * x, 0))


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Random numbers in Leukemia's shape, served in place of OpenML."""
    frame = pd.DataFrame(np.random.default_rng(0).integers(-99, 99, (72, 7129))).add_prefix("probe")
    served = SimpleNamespace(frame=frame.assign(CLASS=pd.Categorical(["ALL"] * 47 + ["AML"] * 25)), calls=[])

    rows = served.frame.sort_values(list(frame)[:9])
    monkeypatch.setattr(
        leukemia, "CHECKSUM", leukemia.checksum(rows.iloc[:, :-1].to_numpy(float), rows.CLASS == "ALL")
    )

    def fetch(**options):
        served.calls.append(options["data_id"])
        if served.frame is None:
            raise OSError("no route")
        return served

    monkeypatch.setattr(sklearn.datasets, "fetch_openml", fetch)
    monkeypatch.setenv("MPEXP_DATA_DIR", str(tmp_path))
    monkeypatch.delenv("MPEXP_OFFLINE")
    return served


def test_leukemia_is_downloaded_once_and_its_row_order_does_not_matter(stand_in, tmp_path, monkeypatch):
    first = load(Leukemia(n=20))
    load(Leukemia())
    assert stand_in.calls == [1104]
    stand_in.frame = stand_in.frame[::-1].astype({"probe3": float})
    monkeypatch.setenv("MPEXP_DATA_DIR", str(tmp_path / "other"))
    assert all((a == b).all() for a, b in zip(first, load(Leukemia(n=20)), strict=True))


@pytest.mark.parametrize("fault", ["offline", "network", "labels", "shape", "values"])
def test_a_failed_download_says_what_to_do(stand_in, tmp_path, monkeypatch, fault):
    if fault == "offline":
        monkeypatch.setenv("MPEXP_OFFLINE", "1")
    frame = stand_in.frame
    stand_in.frame = {
        "network": None,
        "labels": frame.assign(CLASS="ALL"),
        "shape": frame.iloc[:, 1:],
        "values": frame.assign(probe70=0),
    }.get(fault, frame)
    for _ in range(2):
        with pytest.raises(MissingData, match=f"with a network.*copy the {FILE}"):
            load(Leukemia())
    assert not list(tmp_path.iterdir())
    assert len(stand_in.calls) == (fault != "offline")


def test_a_wrong_local_copy_is_refused(stand_in, tmp_path):
    (tmp_path / FILE).write_bytes(gzip.compress(b"a,CLASS\n1,ALL\n"))
    with pytest.raises(UserError, match="47 ALL and 25 AML"):
        load(Leukemia())
