"""Opens pages in Chromium, each in a frame of a page whose script looks at them."""

import json
import os
import re
import shutil
import subprocess
from html import unescape

import pytest

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
needs_browser = pytest.mark.skipif(BROWSER is None, reason="needs Chromium on the path")
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--allow-file-access-from-files",
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]


def browse(path, *flags):
    words = [BROWSER, *FLAGS, *flags, f"--user-data-dir={path.parent / 'profile'}", path.as_uri()]
    done = subprocess.run(words, capture_output=True, encoding="utf-8", check=True, timeout=120)
    return done.stdout


def notes_of(folder, pages, script, *flags, width=1000):
    """`script` is the body of a function, which is run once the frames have loaded."""
    frames = "".join(f'<iframe src="{page}" width="{width}"></iframe>' for page in pages)
    reader = folder / "reader.html"
    reader.write_text(
        f'<meta charset="utf-8"><pre id="seen"></pre>{frames}<script>onload = () => {{'
        f"try {{ seen.textContent = JSON.stringify((() => {{ {script} }})()); }}"
        "catch (error) { seen.textContent = error.stack; } };</script>",
        encoding="utf-8",
    )
    dump = browse(reader, "--dump-dom", *flags)
    text = unescape(re.search('<pre id="seen">(.*?)</pre>', dump, re.S)[1])
    assert text[:1] in ("[", "{"), text
    return json.loads(text)
