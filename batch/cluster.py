"""Runs jobs on a Dask cluster. Its machines need Motion Sculpt, and the files under the same paths."""

from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import Any

from ..core.errors import SculptError
from .job import Job, Report
from .workers import run_locally

_CONNECT_SECONDS = 10


def run_on_cluster(
    jobs: Sequence[Job], address: str, time_limit: float | None = None
) -> Iterator[tuple[Job, list[Report]]]:
    """Yields each job with its reports as it finishes. The scheduler reassigns a lost machine's jobs."""
    try:
        dask: Any = import_module("distributed")
    except ImportError:
        raise SculptError('--scheduler needs Dask. In a clone of Motion Sculpt, run: pip install ".[dask]"') from None
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise SculptError(f"No Dask scheduler answers at {address} ({error}). Check the address.") from None
    with client:
        futures = {
            client.submit(run_one, job.to_data(), time_limit, pure=False, priority=-rank): job
            for rank, job in enumerate(jobs)
        }
        for future in dask.as_completed(futures):
            job = futures[future]
            try:
                reports = future.result()
            except (Exception, dask.CancelledError) as error:
                reports = [job.report(error=f"{job.source}: The cluster could not run it ({error!r}). Check its logs.")]
            yield job, reports


def run_one(data: dict[str, Any], time_limit: float | None = None) -> list[Report]:
    """The Dask task. It starts a worker process, since Blender cannot run in one of Dask's threads."""
    ((_, reports),) = run_locally([Job.from_data(data)], 1, time_limit)
    return reports
