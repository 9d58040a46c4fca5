"""Run the worked examples of the manual, and draw their pictures again.

    python docs/tools/figures.py [PICTURE ...]

Each example is the page's own ``sh`` block, after any that prepare its folder. So a picture always shows what the
page's command gives. The commands' output is printed, for comparison with the lines that the page quotes.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from PIL import Image

import sirvfit
from sirvfit.report import style

DOCS = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"^```sh\n(.*?)^```", re.DOTALL | re.MULTILINE)
DPI = 100  # wide enough for a page
# By picture: its page, the --out folder of its example, and the options of that result's plot.
PICTURES: dict[str, tuple[str, str, dict[str, Any]]] = {
    "cholera": ("../README", "out/", {}),
    "fit": ("tutorial", "out/fit", {}),
    "outbreak": ("outbreak", "out/forecast", {}),
    "pooled": ("weekly", "out/round", {}),
    "wave": ("models", "out/wave", {}),
    "priors": ("priors", "out/priors", {"kind": "priors", "names": ["k", "b", "a0", "f"]}),
    "reproduction": ("reproduction", "out/R", {"kind": "trajectories"}),
    "ranking": ("comparing", "out/ranking", {}),
    "age_shares": ("comparing", "out/ages", {}),
    "averted": ("impact", "out/impact", {}),
    "inversion": ("inverting", "out/inversion", {}),
    "batch": ("many-places", "out/batch", {}),
    "ahead": ("forecasting", "out/ahead", {}),
    "regions": ("pooling", "out/regions", {}),
    "nowcast": ("incomplete", "out/nowcast", {}),
    "submitted": ("hubs", "out/submitted", {"places": ["Nation"], "log": True}),
    "residuals": ("reports", "out/shared", {"kind": "residuals"}),
}


def draw(name: str) -> None:
    """Run one picture's example in an empty folder beside the bundled data, and save the picture."""
    page, out, options = PICTURES[name]
    blocks = BLOCK.findall((DOCS / f"{page}.md").read_text(encoding="utf-8"))
    own = next(i for i, block in enumerate(blocks) if f"--out {out}\n" in block)
    commands = "".join(block for block in blocks[:own] if block.startswith("mkdir")) + blocks[own]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "data").symlink_to(DOCS.parent / "data")
        subprocess.run(["sh", "-ec", commands], cwd=folder, check=True)
        axes = sirvfit.load(Path(folder, out)).plot(**options)
        style.save(axes, drawn := Path(folder, "drawn.png"), DPI)
        with Image.open(drawn) as image:  # a palette keeps the picture under 100 kB
            small = image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
        small.save(DOCS / "figures" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    for picture in sys.argv[1:] or PICTURES:
        draw(picture)
