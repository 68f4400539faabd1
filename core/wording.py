"""Rewords messages for the sidebar. They are written with lengths in legs, which suit any rig and any script."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping

_QUOTED = r'"(?P<quoted>[^"]*)"'  # the user's own text, in which nothing is a length or a frame
_NUMBER = r"\d[\d.]*(?:e[+-]\d+)?"
_TERMS = re.compile(
    rf"{_QUOTED}|(?P<units>{_NUMBER}) units(?: \({_NUMBER}% of a leg\))?|(?P<percent>{_NUMBER})% of a leg"
)
_FRAME = re.compile(rf"{_QUOTED}|\b(?:at|on|after) frame (?P<frame>-?\d+)")
_PREFIX_END = re.compile(r"[ _.-](?=.)")
_MIN_PREFIX_SHARE = 0.8  # of the bones
_MIN_PREFIX_BONES = 8


def frame_in(message: str) -> int | None:
    """The first frame that a message points to."""
    return next((int(found["frame"]) for found in _FRAME.finditer(message) if found["frame"]), None)


def reworded(message: str, leg_length: float, length_text: Callable[[float], str], names: Mapping[str, str]) -> str:
    """A message with its lengths put by `length_text`, which takes world units, and its quoted `names` replaced."""

    def replacement(found: re.Match[str]) -> str:
        if found["quoted"] is not None:
            return f'"{names.get(found["quoted"], found["quoted"])}"'
        return length_text(float(found["units"] or float(found["percent"]) / 100 * leg_length))

    return _TERMS.sub(replacement, message)


def short_names(names: Collection[str]) -> dict[str, str]:
    """Bone names without a namespace such as "mixamorig:", or a prefix such as "Bip01 " that nearly all have."""
    local = {name: re.split("[:|]", name)[-1] or name for name in names}
    counts = Counter(name[: end.end()] for name in local.values() for end in _PREFIX_END.finditer(name))
    least = max(_MIN_PREFIX_SHARE * len(names), _MIN_PREFIX_BONES)
    prefix = max((prefix for prefix, count in counts.items() if count >= least), key=len, default="")
    short = {name: text.removeprefix(prefix) or text for name, text in local.items()}
    uses = Counter(short.values())
    return {name: text if uses[text] == 1 else name for name, text in short.items()}
