"""Run the commands of gallery.md, and keep small copies of their pictures.

python docs/gallery/draw.py [FOLDER]. A picture is named CONFIG.FIGURE.png.
"""

import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

HERE = Path(__file__).parent
ROW = re.compile(r'src="gallery/([\w-]+\.(\w+\.png))".*`psx (.*)`')


def main(folder: Path) -> None:
    for name, figure, command in ROW.findall(HERE.with_suffix(".md").read_text("utf-8")):
        with tempfile.TemporaryDirectory() as scratch:
            arguments = [sys.executable, "-m", "pseudospec_cli", *shlex.split(command), "--out=out"]
            subprocess.run(arguments, cwd=scratch, check=True, stdout=subprocess.DEVNULL)
            picture = Image.open(Path(scratch, "out", figure)).convert("RGB")
        picture.thumbnail((800, 800), Image.Resampling.LANCZOS)
        picture.quantize(128, Image.Quantize.FASTOCTREE).save(folder / name, optimize=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else HERE)
