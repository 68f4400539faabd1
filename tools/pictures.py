"""Makes every picture in docs/images, from the demo characters. It needs ImageMagick, and Blender on a virtual screen.

MOTION_SCULPT_BLENDER=.ci/blender python tools/run.py pictures [--screenshots FOLDER]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs" / "images"
# What the window tests photograph.
SCREENS = {
    *("dragging", "constraints", "foot-lock", "path", "curve", "bounces", "eq", "waveshape", "displacement"),
    *("retime", "timewarp", "blend", "join", "loop", "physical", "graph", "misfit", "root-motion", "character"),
    *("bone-match", "timeline", "trail", "warning"),
}
# The demos in each picture, from top to bottom.
STROBES = {
    "reach": ["reach"],
    "far-reach": ["far-reach"],
    "retarget": ["retarget"],
    "lamp": ["lamp-jump", "lamp-soft", "lamp-heavy", "lamp-hurdle"],
    "lamp-ski": ["lamp-ski"],
}
NAMES = {"sculpting.gif", "inspect.png", *(f"{name}.png" for name in (*SCREENS, *STROBES))}
_VIEWPORT, _MIDDLE = "1315x950+0+26", "1315x700+0+80"


def run(*command: object, **options: object) -> None:
    subprocess.run(list(map(str, command)), check=True, **options)


def save(name: str, *source: object) -> None:
    run("convert", *source, "+repage", "+dither", "-colors", 255, "-strip", IMAGES / name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--screenshots", type=Path, help="a folder that the window tests have filled already")
    shots = parser.parse_args().screenshots
    with tempfile.TemporaryDirectory() as name:
        folder, command = Path(name), [sys.executable, "-m", "motion_sculpt"]
        if shots is None:
            shots, tests = folder, [ROOT / "tests" / "window", "-k", "mouse and not wandering"]
            run(sys.executable, "-m", "pytest", *tests, env=os.environ | {"MOTION_SCULPT_SCREENSHOTS": name})
        for screen in SCREENS:
            save(f"{screen}.png", shots / f"{screen}.xwd", "-crop", _VIEWPORT)
        film = ["-delay", 12, *sorted(shots.glob("film-*.xwd")), "-crop", _MIDDLE, "+repage", "-resize", 860]
        run("convert", *film, "+dither", "-colors", 96, "-fuzz", "2%", "-layers", "optimize", IMAGES / "sculpting.gif")
        for picture, demos in STROBES.items():
            for demo in demos:
                run(*command, "demo", demo, "--out", folder / f"{demo}.blend")
            save(f"{picture}.png", *(folder / f"{demo}.png" for demo in demos), "-append")
        run(*command, "inspect", folder / "reach.blend", "--picture", folder / "inspect.png")
        save("inspect.png", folder / "inspect.png")


if __name__ == "__main__":
    main()
