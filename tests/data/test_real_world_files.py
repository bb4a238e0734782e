"""Test the readers on the untidy files that people really have."""

import bz2
import gzip
import lzma

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.sparse import issparse

from mpexp._internal.errors import UserError
from mpexp.data.file import File
from mpexp.data.readers import large_text
from mpexp.data.sizes import to_dense
from tests.stored import CASES

MATRIX = [[1.5, 0, 0, 2], [0, 2.5, 0, 0], [0, 0, 3.5, 0], [4.5, 0, 0, 0], [0, 5.5, 0, 1]]
SMALL = [[1.5, 2], [2.5, 1], [0.5, 4], [3.5, 3]]
GENES = "gene,s1,s2,s3,s4\ng1,1.5,2.5,0.5,3.5\ng2,2,1,4,3\n"


def read(path, limit=10**8, **keys):
    return File(path=str(path), **keys).table(limit)


@pytest.mark.parametrize(
    ("name", "keys", "P", "y"),
    [
        (
            "numeric_header.csv",
            {"header": True},
            [[0.25, 0.31], [0.21, 0.36], [0.28, 0.33], [0.22, 0.39]],
            [0.42, 0.47, 0.4, 0.45],
        ),
        ("total_row.csv", {}, SMALL, [3, 5, 2, 8]),
        ("small.arff", {}, SMALL, [3, 5, 2, 8]),
        ("matrix.mtx", {"target": 4}, [row[:3] for row in MATRIX], [2, 0, 0, 0, 1]),
        ("sparse.npz", {"target": 4}, [row[:3] for row in MATRIX], [2, 0, 0, 0, 1]),
        ("struct.mat", {}, MATRIX, [1, 2, 3, 4.5, 6]),
        ("small.svm.bz2", {}, [[0.5, 2, 0], [-1, 0, 1], [0, 1, 1], [-2, 1, 0]], [2, 4, 2, 4]),
        ("r_logical.csv", {}, [[1.5, 1], [2.5, 0], [0.5, 1], [3.5, 0]], [3, 5, 2, 8]),
        (
            "factors_na.csv",
            {"missing": "drop_rows", "categories": "one_hot"},
            [[2.5, 0, 1, 1, 0, 1], [0.5, 1, 0, 4, 0, 1], [1, 0, 1, 2, 1, 0]],
            [5, 2, 4],
        ),
    ],
)
def test_each_sample_file_is_read_correctly(name, keys, P, y):
    table = read(CASES / name, **keys)
    assert (to_dense(table.P, 99).tolist(), table.y.tolist()) == (P, y)
    assert issparse(table.P) or not name.endswith(("mtx", "npz", "bz2"))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("numeric_header.csv", "data.header"),
        ("numeric_header_blank.csv", "data.header"),
        ("matrix.mtx", "5×4.*data.target_path"),
        ("multilabel_all.svm", "multilabel LIBSVM"),
        ("factors_na.csv", "(?s)'team'.*'b'.*'side'.*'y'.*data.categories=one_hot.*data.missing=drop_rows"),
        ("one_class.csv loss=logistic", "two classes"),
    ],
)
def test_each_bad_file_is_refused_with_a_remedy(mpexp, name, cause):
    with pytest.raises(UserError, match=cause):
        mpexp(f"run data=file data.path={CASES}/{name}")


@pytest.mark.parametrize(
    ("name", "notice", "mend"),
    [
        ("id_feature.csv", "data.drop", "data.drop=[id]"),
        ("uncentred.csv", "intercept=true or data.standardize", "intercept=true"),
        ("id_feature.csv", "loss=logistic", "loss=logistic"),
        ("total_row.csv", "holds totals", "data.totals=false"),
    ],
)
def test_a_notice_is_printed_once_and_disappears_when_its_cause_is_fixed(mpexp, name, notice, mend):
    line = f"run -m data=file data.path={CASES}/{name} seed=0,1 iters=0 algo=pg jobs=1"
    assert mpexp(line).count(notice) == 1
    assert notice not in mpexp(f"{line} {mend}")


@pytest.mark.parametrize(
    ("content", "outcome"),
    [
        ("2019,2020,2021\n1500,2300,1900\n2500,1700,2100\n1800,2000,2600\n", "data.header"),
        ("400.5,410.25,433\n0.1,0.2,0.3\n0.3,0.1,0.5\n", "data.header"),
        ("a,b,y\n1.5,2,3\n2.5,1,5\n0.5,4,2\n4.5,7,10\n", 3),
        ("1,2,3\n2,5,4\n3,1,9\n0,2,2\n", 4),
        ("3,5,8\n4,1,7\n2,9,9\n", 3),
    ],
)
def test_numeric_headers_and_rows_of_totals_are_recognised(tmp_path, content, outcome):
    (tmp_path / "t").write_text(content)
    if isinstance(outcome, str):
        with pytest.raises(UserError, match=outcome):
            read(tmp_path / "t")
    else:
        assert read(tmp_path / "t").y.size == outcome


@pytest.mark.parametrize(
    ("targets", "y", "how"),
    [
        ("sample,dose\ns3,3.5\ns1,1.5\ns9,9\ns4,4.5\ns2,2.5\n", [1.5, 2.5, 3.5, 4.5], "matched"),
        ("s4\tAML\ns1\tALL\ns3\tAML\ns2\tALL\n", [1, 1, -1, -1], "matched"),
        ("id,class\nS4,AML\nS1,ALL\nS3,AML\nS2,ALL\n", [1, 1, -1, -1], "matched"),
        (",s2,s1,s4,s3\ny,2,1,4,3\n", [1, 2, 3, 4], "matched"),
        ("dose\n1,5\n2,5\n3,5\n4,5\n", [1.5, 2.5, 3.5, 4.5], "in order"),
        ("1.5\n2\n3\n4\n", [1.5, 2, 3, 4], "in order"),
        ("class\nyes\nno\nno\nyes\n", [1, -1, -1, 1], "in order"),
        ("a,1\nb,2\nc,3\nd,4\n", None, "lacks 4"),
        ("s1,1\ns1,2\ns3,3\ns4,4\n", None, "named 2 times"),
        ("1\n2\n3\n", None, "3 targets"),
    ],
)
def test_targets_are_read_from_a_separate_file(tmp_path, targets, y, how):
    (tmp_path / "x").write_text(GENES)
    (tmp_path / "y").write_text(targets)
    if y is None:
        with pytest.raises(UserError, match=how):
            read(tmp_path / "x", transpose=True, target_path=str(tmp_path / "y"))
        return
    table = read(tmp_path / "x", transpose=True, target_path=str(tmp_path / "y"))
    assert (table.P.tolist(), table.y.tolist()) == (SMALL, y)
    assert how in " ".join(table.notes)


def test_targets_are_matched_by_a_shared_column_or_read_from_arrays(tmp_path):
    (tmp_path / "x").write_text("a,patient,b\n1.5,71,2\n2.5,30,1\n0.5,55,4\n3.5,12,3\n")
    (tmp_path / "y").write_text("patient,y\n12,4.5\n30,2.5\n55,3.5\n71,1.5\n")
    table = read(tmp_path / "x", target_path=str(tmp_path / "y"))
    assert (table.P.tolist(), table.y.tolist()) == (SMALL, [1.5, 2.5, 3.5, 4.5])
    np.save(tmp_path / "y.npy", np.arange(5.0))
    assert read(CASES / "matrix.mtx", target_path=str(tmp_path / "y.npy")).y.tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed_files_are_read_and_a_zip_bomb_is_refused(tmp_path, pack):
    (tmp_path / "t").write_bytes(pack((CASES / "small.arff").read_bytes()))
    assert read(tmp_path / "t").P.tolist() == SMALL
    (tmp_path / "bomb").write_bytes(pack(b"0,0,0,0\n" * 100_000) * 20_000)
    with pytest.raises(UserError, match=r"limits\.entries"):
        read(tmp_path / "bomb")


def test_formulas_without_values_are_named(tmp_path):
    book = openpyxl.Workbook()
    for row in ["a", "y"], [1.5, "=2*A2"], [2.5, "=2*A3"]:
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(UserError, match="formula with no saved value"):
        read(tmp_path / "t.xlsx")


@pytest.mark.parametrize(
    "options", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t", "header": False}, {"lineterminator": "\r\n"}]
)
def test_the_pyarrow_reader_agrees_with_the_plain_text_reader(tmp_path, monkeypatch, options):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((900, 9)), [f"s{i}" for i in range(900)]).add_prefix("x")
    frame.assign(y=rng.choice(["yes", "no"], 900)).to_csv(tmp_path / "t", **options)
    assert large_text.read_large_text((tmp_path / "t").read_bytes(), File(), 10**6)
    fast = read(tmp_path / "t")
    monkeypatch.setattr(large_text, "LEAST_BYTES", 10**9)
    slow = read(tmp_path / "t", limit=10**7)
    assert (fast.content, fast.notes, fast.P.tolist()) == (slow.content, slow.notes, frame.values.tolist())


@pytest.mark.parametrize(
    ("cell", "fault"), [("oops", "holds the text"), ("", "is missing"), ("1e999", "is infinite")]
)
def test_an_error_deep_in_a_large_file_gives_its_row_and_column(tmp_path, cell, fault):
    frame = pd.DataFrame(np.random.default_rng(0).standard_normal((900, 9)), dtype=object).add_prefix("x")
    frame.iloc[700, 4] = cell
    frame.to_csv(tmp_path / "t", index=False)
    with pytest.raises(UserError, match=f"Row 702, column 5 .* {fault}"):
        read(tmp_path / "t")
