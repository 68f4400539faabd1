"""`apply` over a library."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ..core.edits.recipe import load_recipe_with_notes
from ..core.errors import SculptError
from ..core.io.files import writing
from ..core.io.formats import FORMATS
from .job import Job, Report
from .ledger import Ledger
from .plan import plan
from .summary import Progress

Runner = Callable[[Sequence[Job]], Iterator[tuple[Job, list[Report]]]]


def apply_to_library(
    model: Job, inputs: Sequence[Path], suffix: str | None, run: Runner, progress: Progress, *, again: bool
) -> list[Report]:
    """`model` has the options, and the folder as its output. With `again`, nothing is skipped. Reports are in order."""
    out, (recipe, _) = model.output, load_recipe_with_notes(model.recipe, model.code_page)
    ledger = Ledger(out, recipe)
    outputs = plan(inputs, out, suffix, ledger.outputs)
    if out.suffix.lower() in FORMATS and not out.is_dir():
        if len(outputs) > 1:
            raise SculptError(
                f"There are {len(outputs)} clips, so --out must be a folder. Set their type with --format."
            )
        ledger, outputs = Ledger(out.parent, recipe), dict.fromkeys(outputs, out)
    else:
        with writing(out):
            out.mkdir(exist_ok=True)
    jobs = [replace(model, source=source, output=output) for source, output in outputs.items()]
    sources = {job.source.resolve() for job in jobs}
    done: dict[Job, list[Report]] = {}
    for job in jobs:
        if job.output.resolve() in sources - {job.source.resolve()}:
            done[job] = [job.report(error=f"{job.output} is another of the inputs. Give --out another folder.")]
        elif not model.overwrite and _is_an_original(job, ledger):
            problem = f"{job.output} is among the inputs, and no run made it. Give --overwrite, or another --out."
            done[job] = [job.report(error=problem)]
        elif not again and (reports := ledger.reports(job)):
            done[job] = reports

    # The largest go first, so that none is left to run alone at the end.
    waiting = sorted((job for job in jobs if job not in done), key=_size, reverse=True)
    progress.start(len(waiting))
    for job, reports in run(waiting) if waiting else ():
        done[job] = [_as_given(own, job) for own in reports]
        if any(own["output"] for own in reports):
            if (earlier := ledger.source_of(job)) not in (None, job.source.resolve()):
                done[job][0]["warnings"].append(f"{job.output} was made from {earlier} before, and is replaced.")
            ledger.add(job, done[job])
        progress.advance(done[job])
    return [report for job in jobs for report in done[job]]


def _is_an_original(job: Job, ledger: Ledger) -> bool:
    """Such as the walk.fbx beside a walk.bvh that is converted in its own folder."""
    source, output = job.source.resolve(), job.output.resolve()
    return output != source and output.parent == source.parent and output.exists() and not ledger.source_of(job)


def _as_given(report: Report, job: Job) -> Report:
    """With the paths that the user typed, in place of the worker's absolute ones."""
    error = report["error"] and report["error"].replace(str(job.source.absolute()), str(job.source))
    return report | {"input": str(job.source), "output": report["output"] and str(job.output), "error": error}


def _size(job: Job) -> int:
    return job.source.stat().st_size if job.source.exists() else 0
