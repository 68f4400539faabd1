"""Keeps solved syntheses in the stack, so that opening a file does not solve them again."""

import json
from base64 import b64decode, b64encode
from typing import Any

import numpy as np

from ...core.dynamics.synthesis_run import Solutions, SolvedSynthesis
from ...core.edits.stack import Stack


def read_solutions(stored: Any) -> Solutions:
    """Any that cannot be read are left to be solved again."""
    try:
        entries = json.loads(stored.solutions or "{}").items()
        return {
            key: SolvedSynthesis(np.frombuffer(b64decode(data), "<f8"), cost, steps)
            for key, (data, cost, steps) in entries
        }
    except (ValueError, TypeError, AttributeError):
        return {}


def write_solutions(stored: Any, stack: Stack) -> None:
    """Only those that the stack now uses."""
    keys = (step.outcome.solution for step in stack.steps if step.outcome.solution in stack.solutions)
    used = {key: stack.solutions[key] for key in keys}
    entries = {
        key: (b64encode(x.astype("<f8").tobytes()).decode(), cost, steps) for key, (x, cost, steps) in used.items()
    }
    stored.solutions = json.dumps(entries) if entries else ""
