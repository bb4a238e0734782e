"""Shrink the figures of `make reproduce-figures` into docs/images/."""

from pathlib import Path

from PIL import Image

for number in range(1, 10):
    image = Image.open(f"outputs/paper/figures/fig{number}.png").convert("RGB")
    image.thumbnail((900, 900), Image.Resampling.LANCZOS)
    Path("docs/images").mkdir(exist_ok=True)
    image.quantize(128, dither=Image.Dither.NONE).save(f"docs/images/fig{number}.png", optimize=True)
