"""Runs the shared folder's quality sweep, and fails if its counts are worse than those recorded.

.venv-bpy4.5/bin/python tools/check_sweep.py
"""

import json
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RECORD = ROOT / "tests" / "fixtures" / "sweep_counts.json"


def regressions(counts: dict[str, int], recorded: dict[str, int]) -> list[str]:
    """The counts that are worse. `warned` is not one: it rises when a wrong result gains a warning."""
    worse = ["ok"] if counts["ok"] < recorded["ok"] else []
    worse += [verdict for verdict in ("refused", "WRONG") if counts[verdict] > recorded[verdict]]
    return [f"{verdict} went from {recorded[verdict]} to {counts[verdict]}" for verdict in worse]


def main() -> None:
    shared = Path(os.environ.get("MOTION_SCULPT_SHARED", ROOT.parent / "shared"))
    if not shared.is_dir():
        print(f"The sweep is skipped, because there is no folder {shared}. Set MOTION_SCULPT_SHARED to run it.")
        return
    command = [sys.executable, shared / "tools" / "sweep.py"]
    sweep = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    print(sweep.stdout, end="", flush=True)
    recorded = json.loads(RECORD.read_text())
    try:
        last_line = json.loads(sweep.stdout.splitlines()[-1])
        counts = {verdict: int(last_line[verdict]) for verdict in recorded}
    except (IndexError, KeyError, TypeError, ValueError):
        sys.exit(f"The sweep ended with status {sweep.returncode}, and its last line gives no counts.")
    # Its status is 1 whenever any result is wrong, even one that is recorded.
    if sweep.returncode != int(counts["WRONG"] > 0):
        sys.exit(f"The sweep crashed with status {sweep.returncode}.")
    if worse := regressions(counts, recorded):
        sys.exit(f"The sweep is worse than {RECORD.name} records: {', '.join(worse)}.")
    if counts != recorded:
        print(f"The counts have changed, and none is worse. Copy the line above into {RECORD.relative_to(ROOT)}.")


if __name__ == "__main__":
    main()
