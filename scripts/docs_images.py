"""Refresh docs/images/: the figures of `make reproduce-figures`, and those of docs/study.md."""

from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

import mpexp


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
    for path in Path(folder).glob("*.png"):
        shrink(path)
