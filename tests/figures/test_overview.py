"""Test the pictures that `mpexp aggregate` draws."""

import numpy as np
import pandas as pd
import pytest

from mpexp.analysis.loading import read_records, stored_files
from mpexp.figures.overview import overview_pictures
from tests.stored import files, rewrite, table


def drawn(here):
    found = overview_pictures(read_records(stored_files(here / "outputs/default"), pytest.fail))
    return {picture.name: lambda picture=picture: pd.concat(picture.draw().drawn) for picture in found}


def test_a_sweep_becomes_medians_over_seeds(mpexp, here):
    mpexp("run iters=1 out=outputs/earlier")
    mpexp("run -m data.n=10 data.d=4,10,30 lambda_ratio=0.05 seed=0,1,2 iters=200")
    assert "Aggregating outputs/default" in mpexp("aggregate")
    figures = here / "outputs/default/figures"
    names = [
        "bounds",
        "convergence",
        "epsilon_vs_d",
        "gap_vs_nnz",
        "gap_vs_seconds",
        "methods_vs_d",
        "rates_vs_d",
    ]
    assert sorted(path.name for path in figures.iterdir()) == [
        f"{n}.{k}" for n in names for k in ("csv", "pdf", "png")
    ]
    steps = table("epsilon").merge(table("runs")).astype({"iterations": float}).fillna({"iterations": np.inf})
    curves = pd.read_csv(figures / "epsilon_vs_d.csv").fillna(np.inf)
    assert curves.panel.nunique() == 1
    for column, statistic in ("y", "median"), ("low", "min"), ("high", "max"):
        expected = steps.groupby([-steps.epsilon, "d"]).iterations.apply(getattr(np, statistic))
        assert curves[column].tolist() == expected.tolist()
    assert np.isinf(curves.y).any()


def test_a_phase_diagram_holds_each_cell(mpexp, here):
    mpexp("run -m algo=pg data.n=4,8,16 data.d=4,8 lambda=0 iters=150")
    cells = drawn(here)["phase_d_n"]()
    epsilon = float(cells.series.iloc[0].removeprefix("epsilon="))
    for path in files():
        n, d = map(int, path.name.split("_")[2].split("x"))
        gap = pd.read_parquet(path).gap
        expected = (gap <= epsilon * gap[0]).idxmax() or -1
        assert cells.query(f"x == {d} and y == {n}").iterations.fillna(-1).tolist() == [expected]


def test_runs_on_different_problems_are_never_joined(mpexp, here):
    mpexp("run data.n=5 data.d=3 data.noise=1 iters=9")
    mpexp("run data.n=5 data.d=4 data.noise=2 iters=9")
    mpexp("run data.n=5 data.d=5 data.noise=2 iters=9 lambda=0.1")
    for size in 1, 2:  # one name, two contents
        np.savez("d.npz", P=size * np.eye(3), y=[1, 2, 3])
        mpexp(f"run data=file data.path=d.npz data.d={size} iters=9")
    assert "epsilon_vs_d" not in drawn(here)
    mpexp("run data.n=5 data.d=3 data.noise=1 iters=9 algo=pg")
    assert drawn(here)["convergence"]().panel.nunique() == 5
    rewrite(files()[0], lambda run: run["fingerprints"].update(data="other"))
    assert drawn(here)["convergence"]().panel.nunique() == 6


def test_a_geometry_sweep_is_tabulated_and_drawn(mpexp, here):
    mpexp("geometry -m data.n=5 data.d=3,9")
    mpexp("aggregate")
    curves = pd.read_csv(here / "outputs/default/figures/geometry_vs_d.csv")
    assert curves.query("series == 'lower bound on μ₁'").y.tolist() == pytest.approx(
        table("geometry").mu1_lower.tolist()
    )


def test_a_single_estimate_is_drawn_differently_from_its_constant(mpexp, here):
    mpexp("geometry -m data.n=9 data.d=3 data.variances=equal,decay")
    records = read_records(stored_files(here / "outputs/default"), pytest.fail)
    picture = next(picture for picture in overview_pictures(records) if picture.name == "geometry")
    row = records[0].row
    across = [line.get_ydata()[0] for line in picture.draw().axes[0].lines if len(line.get_xdata()) == 2]
    assert {row["mu2"], row["mu2_mp_estimate"]} <= set(across)


def test_a_users_names_are_escaped_in_figures_and_the_report(mpexp, here):
    name = "=<b>$\\x{$.csv"
    (here / name).write_text("a,y\n1.5,2\n3,5\n")
    mpexp(f"run -m data=file,gaussian 'data.path={name}' iters=3")
    mpexp("aggregate")
    page = (here / "outputs/default/index.html").read_text()
    assert "&lt;b&gt;$" in page
    assert "<b>$" not in page
    assert "http" not in page
    assert table("runs")["data.path"].dropna().tolist() == [name]
    assert pd.read_csv(here / "outputs/default/tables/runs.csv")["data.path"].dropna().tolist() == [
        f"'{name}"
    ]
    assert f"'{name}" in (here / "outputs/default/figures/convergence.csv").read_text()
