"""Refresh docs/images/: the figures of `make reproduce-figures`, and those of the other pages."""

from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

import mpexp
from tests.test_docs import follow


def shrink(path: Path) -> None:
    image = Image.open(path).convert("RGB")
    image.thumbnail((900, 900), Image.Resampling.LANCZOS)
    image.quantize(128, dither=Image.Dither.NONE).save(Path("docs/images", path.name), optimize=True)


for name in *(f"fig{number}" for number in range(1, 10)), "claim7":
    shrink(Path(f"outputs/paper/figures/{name}.png"))
with TemporaryDirectory() as folder:
    study = mpexp.run(
        "algo=pg,fista,rmp data.correlation=0,0.3,0.6,0.8,0.9 data.d=100 seed=range(5)", out=Path(folder, "a")
    )
    study.plot(
        "epsilon", x="data.correlation", epsilon=1e-6, width=3.25, file=Path(folder, "correlation.png")
    )
    race = mpexp.run("sweep=rivals data=leukemia", out=Path(folder, "b"))
    race.plot("convergence", x="seconds", width=3.25, file=Path(folder, "race.png"))
    mpexp.run("sweep=acceleration", out=Path(folder, "c")).plot(
        "epsilon", x="lambda_ratio", epsilon=1e-6, file=Path(folder, "acceleration.png")
    )
    mpexp.run("sweep=double_descent", out=Path(folder, "d")).plot(
        "final",
        x="data.ratio",
        y="iterations,test_error",
        by="algo,lambda_ratio",
        file=Path(folder, "double_descent.png"),
    )
    with chdir(folder):
        follow("docs/measures.md", Path(folder))
    for path in Path(folder).glob("*.png"):
        shrink(path)
