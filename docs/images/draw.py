"""Draw the manual's pictures again, by running the examples that they stand beside.

python docs/images/draw.py
"""

import os
import re
import shlex
import shutil
import tempfile
from pathlib import Path

from qiskit_dqc._cli import main

IMAGES = Path(__file__).resolve().parent
PAGES = [
    "tutorial.md",
    "how-to/draw-a-result.md",
    "how-to/compare-fabrics.md",
    "explanation/wide-gates.md",
]
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
DRAWING_COMMAND = re.compile(r"^\$ qiskit-dqc (.* --plot .*)", re.MULTILINE)

os.environ["MPLBACKEND"] = "agg"
with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    for page in PAGES:
        text = (IMAGES.parent / page).read_text("utf-8")
        exec("\n".join(EXAMPLE.findall(text)), {})
        for command in DRAWING_COMMAND.findall(text):
            assert main(shlex.split(command)) == 0, command
    os.chdir(IMAGES)
    for picture in Path(folder).glob("*.png"):
        shutil.copy(picture, IMAGES)
