"""`apply` or `retarget` on many files: plans the outputs, skips finished jobs and runs the rest."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ..core.edits.recipe import Recipe
from ..core.errors import SculptError
from ..core.io.files import write_errors
from ..core.io.formats import FORMATS
from .job import Job, Report
from .ledger import Ledger
from .output_paths import plan_outputs
from .summary import Progress

Runner = Callable[[Sequence[Job]], Iterator[tuple[Job, list[Report]]]]
STOPPED = "The run was stopped before this was done."


class Stopped(KeyboardInterrupt):
    """Ctrl-C in a library, with a report for every clip."""

    def __init__(self, reports: list[Report]) -> None:
        super().__init__()
        self.reports = reports


def apply_to_library(
    template: Job, inputs: Sequence[Path], suffix: str | None, run: Runner, progress: Progress, *, force: bool
) -> list[Report]:
    """`template` holds the options and the output folder. With `force`, nothing is skipped. Reports are in order."""
    out = template.output
    recipe, _ = template.load_recipe()
    # A faulty correction is reported once, and not for every clip.
    template.correction(recipe)
    ledger = Ledger(out, recipe)
    # The character may lie in the folder of its clips, and so may one file that they all go into.
    ignored = ledger.outputs | ({template.onto.file.resolve(), out.resolve()} if template.onto else set())
    outputs = plan_outputs(inputs, out, suffix, ignored)
    if out.suffix.lower() in FORMATS and not out.is_dir():
        if template.onto:  # they become named actions of one file
            first, *more = outputs
            template, outputs = replace(template, onto=replace(template.onto, more_clips=tuple(more))), {first: out}
        elif len(outputs) > 1:
            problem = f"There are {len(outputs)} clips, so --out must be a folder."
            raise SculptError(f"{problem} Set their type with --format.")
        ledger, outputs = Ledger(out.parent, recipe), dict.fromkeys(outputs, out)
    else:
        with write_errors(out):
            out.mkdir(exist_ok=True)
    jobs = [replace(template, source=source, output=output) for source, output in outputs.items()]
    sources = {job.source.resolve() for job in jobs}
    done: dict[Job, list[Report]] = {}
    for job in jobs:
        if job.output.resolve() in sources - {job.source.resolve()}:
            done[job] = [job.report(error=f"{job.output} is another of the inputs. Give --out another folder.")]
        elif not template.overwrite and _replaces_original(job, ledger):
            done[job] = _refusal_to_replace(job)
        elif not force and (reports := ledger.reports(job)):
            done[job] = reports

    # The largest go first, so that none is left to run alone at the end.
    waiting = sorted((job for job in jobs if job not in done), key=_source_size, reverse=True)
    progress.start(len(waiting))
    try:
        for job, reports in run(waiting) if waiting else ():
            done[job] = [_with_user_paths(report, job) for report in reports]
            _record(job, done[job], ledger)
            progress.advance(done[job])
    except KeyboardInterrupt:
        raise Stopped([report for job in jobs for report in done.get(job) or [job.report(error=STOPPED)]]) from None
    return [report for job in jobs for report in done[job]]


def run_one_file(job: Job, run: Callable[[Job], list[Report]]) -> list[Report]:
    """Never skips it. An output beside its input is guarded and recorded, as in a library."""
    if job.output.resolve().parent != job.source.resolve().parent:
        return run(job)
    ledger = Ledger(job.output.parent, Recipe(edits=()))
    if not job.overwrite and _replaces_original(job, ledger):
        return _refusal_to_replace(job)
    reports = run(job)
    if any(report["output"] for report in reports):
        ledger.add(job, [])  # with no reports, so that no library run takes it for done
    return reports


def _record(job: Job, reports: list[Report], ledger: Ledger) -> None:
    if any(report["output"] for report in reports):
        if (earlier := ledger.source_of(job)) not in (None, job.source.resolve()):
            reports[0]["warnings"].append(f"{job.output} was made from {earlier} before, and is replaced.")
        ledger.add(job, reports)


def _refusal_to_replace(job: Job) -> list[Report]:
    problem = f"{job.output} is among the inputs, and no run made it. Give --overwrite, or another --out."
    return [job.report(error=problem)]


def _replaces_original(job: Job, ledger: Ledger) -> bool:
    """Whether the output would replace a user's own file beside the input, such as walk.fbx beside walk.bvh."""
    source, output = job.source.resolve(), job.output.resolve()
    return output != source and output.parent == source.parent and output.exists() and not ledger.source_of(job)


def _with_user_paths(report: Report, job: Job) -> Report:
    """The report with the paths that the user typed, in place of the worker's absolute ones."""
    typed = {str(clip.absolute()): str(clip) for clip in (job.onto.more_clips if job.onto else ())}
    source = Path(typed.get(report["input"], job.source))
    error = report["error"] and report["error"].replace(str(source.absolute()), str(source))
    return report | {"input": str(source), "output": report["output"] and str(job.output), "error": error}


def _source_size(job: Job) -> int:
    return job.source.stat().st_size if job.source.exists() else 0
