"""Reads the arguments, and prints results as text or as JSON."""

import argparse
import importlib.util
import json
import os
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, TextIO

from ..core.demo.examples import EXAMPLES
from ..core.demo.lamp import STUNTS
from ..core.edits.recipe import CLIP_RATE, CLIP_RATE_TOOLTIP
from ..core.errors import SculptError
from ..core.kinds import Number

_NO_BLENDER = (
    "Blender's Python module is missing. Install motion-sculpt with Python 3.11 or 3.13, which bpy is built for."
)


def main(arguments: Sequence[str] | None = None, program: str = "motion-sculpt") -> int:
    """The exit status. It takes over the process's standard output for good."""
    options = _parser(program).parse_args(arguments)
    with _own_stdout() as out:
        try:
            if "bpy" not in sys.modules and importlib.util.find_spec("bpy") is None:
                raise SculptError(_NO_BLENDER)
            status: int = options.run(options, out)
        except SculptError as error:
            if getattr(options, "json", False):
                print(json.dumps({"error": str(error)}), file=out)
            print(f"error: {error}", file=sys.stderr)
            return 1
    return status


def _parser(program: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=program, description="Edit armature actions as whole motions.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    clips = argparse.ArgumentParser(add_help=False)
    clips.add_argument("--json", action="store_true", help="print only JSON on standard output")
    clips.add_argument("--armature", metavar="NAME", help="the armature or object to use, where several are animated")
    clips.add_argument("--clip-rate", type=partial(_number, CLIP_RATE), metavar="FPS", help=CLIP_RATE_TOOLTIP.lower())
    clips.add_argument(
        "--up-axis",
        type=str.upper,
        choices=("Y", "Z"),
        help="which way is up in a BVH input. If it is not stated, it is worked out",
    )
    clips.add_argument(
        "--encoding",
        type=_code_page,
        metavar="NAME",
        help="the code page, such as cp1250, of a BVH input or recipe that is not Unicode",
    )

    inspect = commands.add_parser("inspect", parents=[clips], help="show a clip's root, contacts and flights")
    inspect.add_argument("file", type=Path, metavar="FILE", help="a .blend, .bvh, .fbx, .glb or .gltf file")
    inspect.set_defaults(run=_inspect)

    apply = commands.add_parser("apply", parents=[clips], help="run a recipe on a clip")
    apply.add_argument("recipe", type=Path, metavar="RECIPE", help="a JSON recipe")
    apply.add_argument("input", type=Path, metavar="INPUT", help="a .blend, .bvh, .fbx, .glb or .gltf file")
    apply.add_argument(
        "--out", type=Path, required=True, metavar="PATH", help="the file to write, in any of those formats"
    )
    apply.add_argument("--overwrite", action="store_true", help="let the output replace an input")
    apply.add_argument(
        "--reduce-keys",
        type=partial(_number, Number(0, 1e6, "Blender units")),
        default=0.0,
        metavar="DISTANCE",
        help="bake, keeping only the keys that hold every bone within this many Blender units",
    )
    apply.set_defaults(run=_apply)

    demo = commands.add_parser("demo", help="edit a generated walk or make a lamp jump, and save it with a picture")
    demo.add_argument(
        "name", nargs="?", default="reach", choices=[*EXAMPLES, *STUNTS], metavar="NAME", help="one of %(choices)s"
    )
    demo.add_argument(
        "--out", type=Path, default=Path("motion_sculpt_demo.blend"), metavar="FILE", help="default: %(default)s"
    )
    demo.set_defaults(run=_demo)
    return parser


def _number(kind: Number, text: str) -> float:
    try:
        number = kind.parse(float(text))
    except ValueError:
        number = None
    if number is None:
        raise argparse.ArgumentTypeError(f"must be {kind.describe()}")
    return number


def _code_page(name: str) -> str:
    try:
        b"text".decode(name)
    except (LookupError, ValueError):
        raise argparse.ArgumentTypeError("must be a code page, such as cp1250, cp1251, cp932 or gbk") from None
    return name


def _own_stdout() -> TextIO:
    """Blender and its importers chatter on standard output, from C too, and even while exiting."""
    sys.stdout.flush()
    out = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors="backslashreplace")
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    return out


def _inspect(options: argparse.Namespace, out: TextIO) -> int:
    from .commands import inspect_clip

    found = inspect_clip(
        options.file, options.armature, options.clip_rate, up_axis=options.up_axis, code_page=options.encoding
    )
    print(json.dumps(found, indent=1) if options.json else _describe(found), file=out)
    return 0


def _describe(found: dict[str, Any]) -> str:
    first, last = found["frame_range"]
    lines = [
        f"{found['armature']}: {found['action']}, frames {first} to {last} at {found['fps']:g} fps"
        + ", a loop" * found["loop"],
        f"Root: {found['root']}    Leg length: {found['leg_length']:.4g}    Floor: {found['floor']:.4g}",
        f"Contacts: {len(found['contacts'])}",
        *(f"  {item['start']:>6} to {item['end']:<6} {item['part']:<5} {item['bone']}" for item in found["contacts"]),
        f"Flights: {len(found['flights'])}",
        *(f"  {item['start']:>6} to {item['end']}" for item in found["flights"]),
        *(f"Note: {note}" for note in found["warnings"]),
    ]
    return "\n".join(lines)


def _apply(options: argparse.Namespace, out: TextIO) -> int:
    from .commands import apply_recipe

    report = apply_recipe(
        options.recipe,
        options.input,
        options.out,
        options.armature,
        options.clip_rate,
        up_axis=options.up_axis,
        code_page=options.encoding,
        overwrite=options.overwrite,
        tolerance=options.reduce_keys,
    )
    if options.json:
        print(json.dumps([report], indent=1), file=out)
    else:
        for note in report["warnings"]:
            print(f"warning: {note}", file=sys.stderr)
        if not report["error"]:
            print(f"Saved {report['output']}", file=out)
    if report["error"]:
        print(f"error: {report['error']}", file=sys.stderr)
    return 1 if report["error"] else 0


def _demo(options: argparse.Namespace, out: TextIO) -> int:
    from .demo import run_demo

    for path in run_demo(options.name, options.out):
        print(f"Saved {path}", file=out)
    return 0
