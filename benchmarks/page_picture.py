"""Run the README's example and photograph its page as docs/images/explorer.png.

`python benchmarks/page_picture.py` needs the `test` extra and Chromium.
"""

import re
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BROWSER = runpy.run_path(str(ROOT / "tests" / "browser.py"))


def main() -> None:
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)
    example = next(block for block in blocks if "hanger.html" in block)
    with tempfile.TemporaryDirectory() as folder, BROWSER["launch"]() as browser:
        subprocess.run([sys.executable, "-c", example], cwd=folder, check=True)
        tab = BROWSER["Tab"](browser, Path(folder, "hanger.html"), width=1400, height=600)
        tab.page.screenshot(path=ROOT / "docs" / "images" / "explorer.png", full_page=True)


if __name__ == "__main__":
    main()
