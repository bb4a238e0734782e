"""Test that what a file or an array declares is obeyed, and that nothing is dropped in silence."""

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp

import mpexp as api
from mpexp._internal.errors import UserError
from mpexp.data.file import File
from mpexp.data.sizes import to_dense
from tests.stored import CASES

ONE_HOT = {"categories": "one_hot"}
SITES = np.tile(np.eye(3), (4, 1))
HEAD = "@relation r\n@attribute a numeric\n@attribute 'b c' integer\n@attribute k {low,'très haut'}\n@data\n"


def read(path, **keys):
    keys = {key: str(CASES / value) if key == "target_path" else value for key, value in keys.items()}
    return File(path=str(CASES / path), **keys).table(10**8)


def text(tmp_path, content, **keys):
    (tmp_path / "t").write_text(content, encoding="utf-8")
    return read(tmp_path / "t", **keys)


@pytest.mark.parametrize("name", ["nominal_codes.arff", "nominal_mixed.arff", "padded_levels.arff"])
def test_declared_levels_get_a_column_each(name):
    table = read(name, **ONE_HOT)
    assert np.array_equal(table.P[:, 1:], SITES)
    assert table.y == pytest.approx(table.P @ [1, 0, 10, 0])


def test_numeric_levels_without_one_hot_are_a_quantity_with_a_warning(tmp_path):
    frame = pd.DataFrame({"site": pd.Categorical([1, 2, 3] * 4), "y": np.linspace(0, 1, 12)})
    frame.to_parquet(tmp_path / "t.parquet")
    for path in "nominal_codes.arff", tmp_path / "t.parquet":
        with pytest.warns(UserWarning, match="'site'.*data.categories=one_hot"):
            P, _ = api.load_data({"data": "file", "data.path": CASES / path})
        assert P[:, -1].tolist() == [1, 2, 3] * 4
    assert np.array_equal(read(tmp_path / "t.parquet", **ONE_HOT).P, SITES)
    with pytest.warns(UserWarning, match="'site' of P holds categories"):
        api.optimum(frame[["site"]], frame.y, 0.1)


@pytest.mark.parametrize(
    "rows",
    [
        "1,2.7,low\n3,0,'très haut'\n0,1,low",
        '1, 2.7, "low" % a comment\n% another\n\n3 , 0 , "très haut"\n0,1,low,{1}',
        "1\t2.7\tlow\n3 0 'très haut'\n0 1 low",
        "1,2.7,low\n3,0,très haut\n0,1,low",
        "{0 1, 1 2.7}\n{0 3,2 'très haut'}\n{1 1}",
    ],
)
def test_arff_is_read_as_weka_writes_it(tmp_path, rows):
    table = text(tmp_path, HEAD + rows)
    assert to_dense(table.P, 99).tolist() == [[1, 2.7], [3, 0], [0, 1]]
    assert table.y.tolist() == [1, -1, 1]
    assert sp.issparse(table.P) == rows.startswith("{")
    swapped = text(tmp_path, HEAD + rows, target="a", **ONE_HOT)
    assert to_dense(swapped.P, 99).tolist() == [[2.7, 1, 0], [0, 0, 1], [1, 1, 0]]


def test_a_header_may_hold_lines_of_other_tools(tmp_path):
    keel = HEAD.replace("integer", "integer [0, 9]").replace("@data", "@inputs a, 'b c'\n@outputs k\n@data")
    assert text(tmp_path, keel + "1,2,low\n3,0,très haut\n0,1,low").P.tolist() == [[1, 2], [3, 0], [0, 1]]


def test_a_declared_level_is_never_missing_nor_a_total(tmp_path):
    content = "@relation r\n@attribute k {NA,-,a,A,mean}\n@attribute y real\n"
    content += "@data\nNA,1\n-,2\na,4\nA,3\na,3\nmean,7"
    assert text(tmp_path, content, **ONE_HOT).P.shape == (6, 5)
    assert read("quoted_later.arff").P.shape == (3, 2)


@pytest.mark.parametrize(
    ("name", "keys", "cause"),
    [
        ("extra_value.arff", {}, "Row 2 .* 4 values, but 3 attributes"),
        ("weights.arff", {}, "Row 1 .* weight 5"),
        ("one_based.npz", {"target_path": "y6.txt"}, "outside 0….*counted from 1"),
        ("one_based.npz", {"target_path": "y6.txt", "transpose": True}, "outside 0…"),
        ("currency_target.csv", {}, r"numbers without the \$"),
        ("percent_feature.csv", {}, "numbers without the %"),
        ("percent_feature.csv", ONE_HOT, "numbers without the %"),
        (
            "genes_described.tsv",
            {"transpose": True, "target_path": "genes_labels.csv"},
            r"drop=\[description\]",
        ),
        ("r_x.csv", {"target_path": "r_y.csv", "match": "name"}, "lacks 12"),
    ],
)
def test_a_refusal_names_the_cause(name, keys, cause):
    with pytest.raises(UserError, match=cause):
        read(name, **keys)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEAD + "1,2,medium", "'medium' is not among the levels"),
        (HEAD + "1,2x,low", "declared numeric"),
        (HEAD + "{3 1}", "index from 0 to 2"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 1,5", "Line 3"),
        ("%%MatrixMarket matrix coordinate real general\n%\n2 2 1\n1 1 1 5", "Line 4"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 1 7", "Line 3"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n0 1 1", "outside"),
        ("%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1", "both sides"),
        ("%%MatrixMarket matrix array real general\n2 2\n1\n2\n3", "states 4 entries, but has 3"),
    ],
)
def test_no_parser_silently_skips_a_malformed_value(tmp_path, content, cause):
    with pytest.raises(UserError, match=cause):
        text(tmp_path, content, target=1)


def test_matrix_market_keeps_every_digit(tmp_path):
    assert read("fortran.mtx", target_path="y3.txt").P.toarray().tolist() == [[150, 0], [0, 0.0025], [1, 0]]
    content = "%%MatrixMarket matrix coordinate integer general\n3 1 2\n1 1 2.5\n2 1 +1e+05\n"
    assert text(tmp_path, content, target_path="y3.txt").P.toarray().ravel().tolist() == [2.5, 1e5, 0]


@pytest.mark.parametrize("form", [np.asarray, sp.coo_array])
@pytest.mark.parametrize("mirror", [0, 1, -1])
def test_matrix_market_is_read_as_scipy_writes_it(tmp_path, form, mirror):
    A = np.random.default_rng(0).standard_normal((3, 3))
    scipy.io.mmwrite(tmp_path / "t.mtx", form(A + mirror * A.T))
    assert np.array_equal(to_dense(read(tmp_path / "t.mtx", target_path="y3.txt").P, 99), A + mirror * A.T)


def test_an_exact_name_beats_another_letter_case(tmp_path):
    assert np.array_equal(read("system.mat").P, scipy.io.loadmat(CASES / "system.mat")["A"])
    np.savez(tmp_path / "t.npz", X=np.eye(3), Y=[1, 2, 3], b=0.5)
    assert read(tmp_path / "t.npz").y.tolist() == [1, 2, 3]


def test_signs_are_categories_and_quoted_numbers_keep_their_order(tmp_path):
    assert read("plus_minus_feature.csv", **ONE_HOT).P[:, 1:].tolist() == [[0, 1], [1, 0], [0, 1]] * 4
    for name in "plus_minus_target.csv", "quoted_labels.csv":
        table = read(name)
        assert np.array_equal(table.y, np.sign(table.P[:, 0]))
    assert read("quoted_labels.csv", positive=-1).y[0] == -1
    doubtful = "k,y\na,1.5\n-,2\nb,3\na,5\n"
    assert text(tmp_path, doubtful, **ONE_HOT).P.shape == (4, 3)
    dropped = text(tmp_path, doubtful, missing="drop_rows", **ONE_HOT)
    assert dropped.P.shape == (3, 2)
    assert any("'-' is missing" in note for note in dropped.notes)


def test_rounding_in_a_constant_column_is_no_feature():
    settings = {"data": "file", "data.path": CASES / "shares_total.csv"}
    assert api.optimum(*api.load_data(settings | {"data.standardize": True}), 0.02).coef[2] == 0
    assert api.optimum(*api.load_data(settings), 0, intercept=True).coef[2] == pytest.approx(0, abs=1e-12)


def test_automatic_row_numbers_are_not_names():
    doubtful = read("r_shuffled_x.csv", target_path="r_shuffled_y.csv")
    assert any("data.match=name" in note and "data.match=order" in note for note in doubtful.notes)
    assert doubtful.y[:2].tolist() == [0.87, 1.08]
    in_order = read("r_shuffled_x.csv", target_path="r_shuffled_y.csv", match="order")
    assert in_order.y == pytest.approx(3 * in_order.P[:, 0])
    numbered = read("r_x.csv", target_path="r_y.csv")
    assert numbered.y[:2].tolist() == [0.35, 10.82]
    assert any("in order" in note for note in numbered.notes)


@pytest.mark.parametrize("top", ["", "#1.2\n8\t6\n", "#1.2" + "\t" * 7 + "\n8\t6" + "\t" * 6 + "\n"])
def test_a_gene_table_with_a_description_column_is_read(tmp_path, top):
    content = top + (CASES / "genes_described.tsv").read_text()
    table = text(tmp_path, content, transpose=True, drop=["description"], target_path="genes_labels.csv")
    assert np.array_equal(table.P, pd.read_csv(CASES / "genes_described.tsv", sep="\t").iloc[:, 2:].T)
    assert table.y.tolist() == [1, -1] * 3


def run(P, y):
    return api.run({"data": (P, y), "iters": 1, "jobs": 1}, out="o")


ENTRIES = [run, lambda P, y: api.optimum(P, y, 0), lambda P, y: api.solve(P, y, 0.1, iters=1)]
FRAME = pd.DataFrame({"a": [1.0, 0, 2], "b": [3, 1, 2]})


@pytest.mark.parametrize("call", ENTRIES)
def test_masked_values_and_pandas_indices_are_not_ignored(here, call):
    with pytest.raises(UserError, match="y has a masked value in row 2"):
        call(np.eye(3), np.ma.masked_equal([1, -999, 2], -999))
    with pytest.warns(UserWarning, match="indices of P and y differ in order"):
        call(FRAME.sort_values("b"), pd.Series([1.0, 2, 4]))


@pytest.mark.parametrize("call", [*ENTRIES, lambda P, y: api.geometry(P), api.gauge, api.dual_gauge])
@pytest.mark.parametrize("column", [list("xyz"), pd.date_range("2020", periods=3), pd.array([1, pd.NA, 2])])
def test_a_frames_bad_column_is_named(here, call, column):
    with pytest.raises(UserError, match="Column 'odd' of P"):
        call(FRAME.assign(odd=column), np.ones(3))


@pytest.mark.parametrize("call", [*ENTRIES, lambda P, y: api.geometry(P), api.gauge, api.dual_gauge])
@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr"])
def test_indices_are_checked_before_they_are_used(here, call, form):
    P = sp.eye_array(3, format=form)
    (P.coords[1] if form == "coo" else P.indices)[-1] = 10**8
    with pytest.raises(UserError, match="damaged sparse matrix"):
        call(P, np.ones(3))


def test_any_two_labels_serve_as_they_do_in_a_run():
    P, y = api.load_data("data.d=5")
    assert (
        api.optimum(P, y > 0, 0.1, loss="logistic").value
        == api.optimum(P, np.sign(y), 0.1, loss="logistic").value
    )
