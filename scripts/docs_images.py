"""Redraw docs/images/: the paper's figures, the gallery, and the pictures of the other pages."""

import runpy
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

import mpexp
from tests.stored import ROOT
from tests.test_docs import follow


def shrink(path: Path) -> None:
    image = Image.open(path).convert("RGB")
    image.thumbnail((900, 900), Image.Resampling.LANCZOS)
    image.quantize(128, dither=Image.Dither.NONE).save(ROOT / "docs/images" / path.name, optimize=True)


def draw_in(folder: Path) -> None:
    study = mpexp.run(
        "algo=pg,fista,rmp data.correlation=0,0.3,0.6,0.8,0.9 data.d=100 seed=range(5)", out="a"
    )
    study.plot("epsilon", x="data.correlation", epsilon=1e-6, width=3.25, file="correlation.png")
    mpexp.run("sweep=rivals data=leukemia", out="b").plot(
        "convergence", x="seconds", width=3.25, file="race.png"
    )
    for page in "beyond", "measures", "tutorial", "proving":
        follow(f"docs/{page}.md", folder)
    for script in (ROOT / "examples").glob("*.py"):
        runpy.run_path(str(script), run_name="__main__")


for picture in (ROOT / "outputs/paper/figures").glob("*.png"):
    shrink(picture)
with TemporaryDirectory() as scratch, chdir(scratch):
    draw_in(Path(scratch))
    Path("all.png").unlink()
    for picture in (
        *Path().glob("*.png"),
        *Path("outputs").glob("gallery/*.png"),
        Path("outputs/prove/worst_case.png"),
    ):
        shrink(picture)
