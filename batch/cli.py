"""Reads the arguments, and prints results as text or as JSON."""

import argparse
import importlib.util
import json
import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TextIO

from ..core.demo.examples import EXAMPLES
from ..core.demo.lamp import STUNTS
from ..core.edits.recipe import CLIP_RATE, CLIP_RATE_TOOLTIP
from ..core.errors import SculptError
from ..core.formats import FORMATS
from ..core.kinds import Count, Number
from . import summary
from .cluster import run_on_cluster
from .job import Job, Report
from .many import apply_to_library
from .plan import is_one_file
from .workers import run_locally, serve

_NO_BLENDER = (
    "Blender's Python module is missing. Install motion-sculpt with Python 3.11 or 3.13, which bpy is built for."
)


def main(arguments: Sequence[str] | None = None, program: str = "motion-sculpt") -> int:
    """The exit status. It takes over the process's standard output for good."""
    options = _parser(program).parse_args(arguments)
    with _own_stdout() as out:
        try:
            if (
                "bpy" not in sys.modules
                and not getattr(options, "scheduler", None)
                and importlib.util.find_spec("bpy") is None
            ):
                raise SculptError(_NO_BLENDER)
            status: int = options.run(options, out)
        except SculptError as error:
            if getattr(options, "json", False):
                print(json.dumps({"error": str(error)}), file=out)
            print(f"error: {error}", file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            print("\nStopped. Every file that was written is whole.", file=sys.stderr)
            return 130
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
    inspect.add_argument("--picture", type=Path, metavar="PNG", help="also draw its path, footprints and contacts")
    inspect.set_defaults(run=_inspect)

    apply = commands.add_parser("apply", parents=[clips], help="run a recipe on a clip or a library")
    apply.add_argument("recipe", type=Path, metavar="RECIPE", help="a JSON recipe")
    apply.add_argument(
        "inputs",
        type=Path,
        nargs="+",
        metavar="INPUT",
        help="a .blend, .bvh, .fbx, .glb or .gltf file, a folder or a pattern",
    )
    apply.add_argument(
        "--out", type=Path, required=True, metavar="PATH", help="the file to write, or for several the folder"
    )
    apply.add_argument("--overwrite", action="store_true", help="let the output replace an input")
    apply.add_argument(
        "--reduce-keys",
        type=partial(_number, Number(0, 1e6, "Blender units")),
        default=0.0,
        metavar="DISTANCE",
        help="bake, keeping only the keys that hold every bone within this many Blender units",
    )
    formats = [suffix[1:] for suffix in FORMATS]
    apply.add_argument(
        "--format", type=_format, choices=formats, help="of the outputs in a folder. Default: each input's"
    )
    apply.add_argument(
        "--all-actions", action="store_true", help="every action that the rig can play, not only its own"
    )
    apply.add_argument("--force", action="store_true", help="do again what an earlier run has done")
    where = apply.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=partial(_number, Count(1, 1024)), default=1, metavar="N", help="files at a time")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    apply.set_defaults(run=_apply)

    demo = commands.add_parser("demo", help="edit a generated walk or make a lamp jump, and save it with a picture")
    demo.add_argument(
        "name", nargs="?", default="reach", choices=[*EXAMPLES, *STUNTS], metavar="NAME", help="one of %(choices)s"
    )
    demo.add_argument(
        "--out", type=Path, default=Path("motion_sculpt_demo.blend"), metavar="FILE", help="default: %(default)s"
    )
    demo.set_defaults(run=_demo)

    work = commands.add_parser("work")  # with no help it is not listed: only `apply` runs it
    work.add_argument("answer", type=Path)
    work.set_defaults(run=_work)
    return parser


def _number(kind: Number | Count, text: str) -> float:
    try:
        number = kind.parse(float(text))
    except ValueError:
        number = None
    if number is None:
        raise argparse.ArgumentTypeError(f"must be {kind.describe()}")
    return number


def _format(name: str) -> str:
    return name.lower().removeprefix(".")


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
        options.file,
        options.armature,
        options.clip_rate,
        up_axis=options.up_axis,
        code_page=options.encoding,
        picture=options.picture,
    )
    print(json.dumps(found, indent=1) if options.json else "\n".join(summary.description(found)), file=out)
    return 0


def _apply(options: argparse.Namespace, out: TextIO) -> int:
    source, suffix = options.inputs[0], options.format and f".{options.format}"
    job = Job(
        options.recipe,
        source,
        options.out,
        options.armature,
        options.clip_rate,
        options.up_axis,
        options.encoding,
        options.overwrite,
        options.reduce_keys,
        options.all_actions,
    )
    is_single = is_one_file(options.inputs) and not options.scheduler
    if is_single:
        from .commands import run_job

        into_folder = suffix and (job.output.is_dir() or not job.output.suffix)
        reports = run_job(replace(job, output=job.output / f"{source.stem}{suffix}") if into_folder else job)
    else:
        reports = _apply_to_library(job, suffix, options)
    if options.json:
        print(json.dumps(reports, indent=1), file=out)
    elif is_single and not job.all_actions:
        _print_one(reports[0], out)
    else:
        print(*summary.summary(reports, by_action=job.all_actions), sep="\n", file=out)
    for report in reports if options.json or (is_single and not job.all_actions) else ():
        if report["error"]:
            print(f"error: {report['error']}", file=sys.stderr)
    return int(any(report["error"] for report in reports))


def _apply_to_library(job: Job, suffix: str | None, options: argparse.Namespace) -> list[Report]:
    run = (
        partial(run_on_cluster, address=options.scheduler)
        if options.scheduler
        else partial(run_locally, count=options.jobs)
    )
    try:
        return apply_to_library(job, options.inputs, suffix, run, summary.Progress(sys.stderr), again=options.force)
    except SculptError as error:
        if not options.json:
            raise
        return [job.report(input=str(given), error=str(error)) for given in options.inputs]


def _print_one(report: Report, out: TextIO) -> None:
    for note in report["warnings"]:
        print(f"warning: {note}", file=sys.stderr)
    if not report["error"]:
        print(f"Saved {report['output']}", file=out)


def _work(options: argparse.Namespace, _out: TextIO) -> int:
    serve(options.answer)
    return 0


def _demo(options: argparse.Namespace, out: TextIO) -> int:
    from .demo import run_demo

    for path in run_demo(options.name, options.out):
        print(f"Saved {path}", file=out)
    return 0
