"""Remakes docs/animation.png: PYTHONPATH=tests python -m visuals.readme_picture"""

import tempfile
from pathlib import Path

from PIL import Image, ImageChops, ImageOps

from nextevent.cli import main
from support import ROOT, SPECS
from visuals.browsing import browse

WIDTH, HEIGHT, HOUR = 760, 1200, 169.343
FRAME = f"""<body style="margin: 0">
<iframe src="page.html" style="border: 0" width="{WIDTH}" height="{HEIGHT}"></iframe>
<script>onload = () => {{
  const page = frames[0].document, get = (id) => page.getElementById(id);
  const film = JSON.parse(get("film").textContent);
  get("time").value = ({HOUR} - film.start) / film.tick;
  get("time").dispatchEvent(new Event("input"));
  page.body.replaceChildren(get("animation"));
  for (const part of page.querySelectorAll("#choosing, .note")) part.remove();
}};</script>"""

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder, spec = Path(name), SPECS / "emergency_department.yaml"
        main(["run", str(spec), "-n", "10", "--html", str(folder / "page.html")])
        (folder / "frame.html").write_text(FRAME, encoding="utf-8")
        size, shot = f"--window-size={WIDTH},{HEIGHT}", folder / "shot.png"
        browse(folder / "frame.html", size, "--hide-scrollbars", f"--screenshot={shot}")
        picture = Image.open(shot).convert("RGB")
        picture = ImageOps.expand(picture.crop(ImageChops.invert(picture).getbbox()), 8, "white")
        picture.quantize(method=Image.Quantize.FASTOCTREE).save(ROOT / "docs/animation.png")
