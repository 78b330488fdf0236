"""Draw the manual's pictures again, by running the examples that they stand beside.

python docs/images/draw.py
"""

import os
import re
import shutil
import tempfile
from pathlib import Path

IMAGES = Path(__file__).resolve().parent
PAGES = ["tutorial.md", "how-to/draw-a-result.md"]
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)

os.environ["MPLBACKEND"] = "agg"
with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    for page in PAGES:
        exec("\n".join(EXAMPLE.findall((IMAGES.parent / page).read_text("utf-8"))), {})
    os.chdir(IMAGES)
    for picture in Path(folder).glob("*.png"):
        shutil.copy(picture, IMAGES)
