"""Errors that are meant for the user."""

from collections.abc import Iterable

_MAX_NAMES_LISTED = 12


class SculptError(Exception):
    """A problem that the user can fix. The message gives the cause and the remedy."""


def suggest(name: str, valid: Iterable[str]) -> str:
    """A hint for a failed look-up: the valid names closest to `name`, or all of them if none is close."""
    from difflib import get_close_matches

    by_lower = {candidate.lower(): candidate for candidate in valid}
    if close := get_close_matches(name.lower(), by_lower, n=3):
        return "Did you mean " + " or ".join(f'"{by_lower[match]}"' for match in close) + "?"
    return f"Choose from: {join_names(by_lower.values())}." if by_lower else "There are none."


def join_names(names: Iterable[str]) -> str:
    """Names joined by commas, cut short where there are too many to read."""
    names = list(names)
    more = len(names) - _MAX_NAMES_LISTED
    return ", ".join(names[:_MAX_NAMES_LISTED]) + (f" and {more} more" if more > 0 else "")
