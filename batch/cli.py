"""Runs a command, and prints its result as text or as JSON."""

import argparse
import importlib.util
import json
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NoReturn, TextIO

from ..core.errors import SculptError
from ..core.io.files import read_bytes
from ..core.io.formats import FORMATS, format_of
from . import summary
from .arguments import build_parser
from .job import Job, Onto, Report
from .library import STOPPED, Stopped, apply_to_library, run_one_file
from .output_paths import is_one_file
from .workers import run_locally, serve

_NO_BLENDER = (
    "Blender's Python module is missing. Install motion-sculpt with Python 3.11 or 3.13, which bpy is built for."
)


def run() -> NoReturn:
    """The entry point of `motion-sculpt` and `python -m motion_sculpt`."""
    status = main()
    # Blender 4.2's module crashes as it exits if it has exported glTF, which would look like a failure.
    if (bpy := sys.modules.get("bpy")) and bpy.app.version < (4, 5):
        with suppress(OSError):
            Path(bpy.app.tempdir).rmdir()
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)


def main(arguments: Sequence[str] | None = None, program: str = "motion-sculpt") -> int:
    """Returns the exit status. The process's standard output stays redirected afterwards."""
    options = build_parser(program).parse_args(arguments)
    with _take_over_stdout() as out:
        try:
            needs_bpy = not getattr(options, "scheduler", None)
            if needs_bpy and "bpy" not in sys.modules and importlib.util.find_spec("bpy") is None:
                raise SculptError(_NO_BLENDER)
            return {"inspect": _inspect, "apply": _apply, "retarget": _retarget, "demo": _demo, "work": _work}[
                options.command
            ](options, out)
        except SculptError as error:
            if getattr(options, "json", False):
                print(json.dumps({"error": str(error)}), file=out)
            print(f"error: {error}", file=sys.stderr)
            return 1
        except KeyboardInterrupt as stop:
            if getattr(options, "json", False):
                print(json.dumps(_stopped_reports(options, stop), indent=1), file=out)
            print("\nStopped. Every file that was written is whole.", file=sys.stderr)
            return 130


def _stopped_reports(options: argparse.Namespace, stop: KeyboardInterrupt) -> object:
    if options.command == "inspect":
        return {"error": STOPPED}
    unfinished = [Job(None, source, options.out).report(error=STOPPED) for source in options.inputs]
    return stop.reports if isinstance(stop, Stopped) else unfinished


def _take_over_stdout() -> TextIO:
    """Returns the real standard output, and discards what Blender prints there, even from C and while exiting."""
    sys.stdout.flush()
    out = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors="backslashreplace")
    with Path(os.devnull).open("w") as devnull:
        os.dup2(devnull.fileno(), 1)
    # A Windows console's stream writes to the console itself, and fails once its descriptor has been moved.
    sys.stdout = os.fdopen(1, "w", encoding="utf-8", errors="replace", closefd=False)
    return out


def _inspect(options: argparse.Namespace, out: TextIO) -> int:
    from .commands import inspect_clip

    report = inspect_clip(
        options.file,
        options.armature,
        options.clip_rate,
        up_axis=options.up_axis,
        code_page=options.encoding,
        picture=options.picture,
        character=options.character,
    )
    print(json.dumps(report, indent=1) if options.json else "\n".join(summary.inspection_lines(report)), file=out)
    return 0


def _apply(options: argparse.Namespace, out: TextIO) -> int:
    if options.recipe.suffix.lower() in FORMATS:
        raise SculptError(f"{options.recipe} is a clip. Give the recipe first, and then the clips.")
    return _run_jobs(options, out, None)


def _retarget(options: argparse.Namespace, out: TextIO) -> int:
    if options.action and options.all_actions:
        raise SculptError("--action names one action, and --all-actions asks for every one. Leave out either.")
    format_of(options.onto)
    read_bytes(options.onto, 1)  # a missing character is reported once, and not for every clip
    onto = Onto(
        options.onto,
        options.onto_armature,
        options.onto_character,
        options.match,
        options.action,
        options.keep_footprints,
    )
    return _run_jobs(options, out, onto)


def _run_jobs(options: argparse.Namespace, out: TextIO, onto: Onto | None) -> int:
    source, suffix = options.inputs[0], options.format and f".{options.format}"
    if suffix and (named := options.out.suffix.lower()) in set(FORMATS) - {suffix} and not options.out.is_dir():
        raise SculptError(f"--format asks for {suffix}, but --out is a {named} file. Leave out --format.")
    job = Job(
        recipe=options.recipe,
        source=source,
        output=options.out,
        armature=options.armature,
        clip_rate=options.clip_rate,
        up_axis=options.up_axis,
        code_page=options.encoding,
        overwrite=options.overwrite,
        tolerance=options.reduce_keys,
        all_actions=options.all_actions,
        character=options.character,
        onto=onto,
    )
    suffix = suffix or (onto.file.suffix if onto else None)
    is_single = is_one_file(options.inputs) and not (options.scheduler or options.time_limit)
    if is_single:
        from .commands import run_job

        into_folder = job.output.is_dir() or not job.output.suffix
        name = f"{source.stem}{suffix or source.suffix}"
        reports = run_one_file(replace(job, output=job.output / name) if into_folder else job, run_job)
    else:
        reports = _apply_to_library(job, suffix, options)
    errors = [report["error"] for report in reports if report["error"]]
    as_table = not options.json and (job.all_actions or not is_single)
    if options.json:
        print(json.dumps(reports, indent=1), file=out)
    elif as_table:
        print(*summary.table_lines(reports, by_action=job.all_actions), sep="\n", file=out)
    else:
        _print_one(reports[0], out)
    for error in () if as_table else errors:  # the table already shows them
        print(f"error: {error}", file=sys.stderr)
    return 1 if errors else 0


def _apply_to_library(job: Job, suffix: str | None, options: argparse.Namespace) -> list[Report]:
    if options.scheduler:
        if importlib.util.find_spec(".cluster", __package__) is None:
            raise SculptError(
                'The extension has no network code. For --scheduler, run: pip install ".[dask]" in a clone.'
            )
        from .cluster import run_on_cluster

        runner = partial(run_on_cluster, address=options.scheduler, time_limit=options.time_limit)
    else:
        runner = partial(run_locally, count=options.jobs, time_limit=options.time_limit)
    try:
        return apply_to_library(job, options.inputs, suffix, runner, summary.Progress(sys.stderr), force=options.force)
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
    serve(options.reports_file)
    return 0


def _demo(options: argparse.Namespace, out: TextIO) -> int:
    from .demo import run_demo

    for path in run_demo(options.name, options.out):
        print(f"Saved {path}", file=out)
    return 0
