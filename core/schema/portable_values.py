"""How portable values are written. They are checked as a recipe is read, and mean something only on a clip."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from .kinds import Frame, FrameRange, HandleIndex, Kind, Number, OtherFrame, Triple

AXES = ("right", "forward", "up")
ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_NUMBER = r"\d{1,9}(?:\.\d{1,12})?"
_TIME = re.compile(
    rf"""(?: (?P<end>start|end) | (?P<percent>-?{_NUMBER})\ ?% | (?P<seconds>{_NUMBER})\ ?s
           | (?:(?P<edge>start|end)\ of\ )? (?:the\ )?
             (?: (?P<word>{"|".join(ORDINALS)}|last) | (?P<count>[1-9]\d{{0,5}})(?:st|nd|rd|th) )
             \ (?P<event>(?:left\ |right\ )?footplant|flight) )
        (?: \ ?(?P<sign>[+-])\ ?(?P<later>{_NUMBER})\ ?s )?""",
    re.VERBOSE | re.ASCII,
)
_LEGS = Number(-1e4, 1e4)


@dataclass(frozen=True)
class PortableValue:
    """A portable value in a parameter's place, as JSON."""

    text: str

    @property
    def data(self) -> Any:
        return json.loads(self.text)


class Time(NamedTuple):
    """`share` of the clip, or else of an `event`, `which` being its index, and then `seconds` later."""

    share: float
    seconds: float
    event: str
    which: int


def parse_time(value: object) -> Time | None:
    found = _TIME.fullmatch(" ".join(value.lower().split())) if isinstance(value, str) else None
    if found is None:
        return None
    seconds = float(found["seconds"] or 0) + (float(found["sign"] + found["later"]) if found["sign"] else 0.0)
    if not found["event"]:
        return Time(float(found["percent"] or 100 * (found["end"] == "end")) / 100, seconds, "", 0)
    index = int(found["count"]) if found["count"] else ("last", *ORDINALS).index(found["word"])
    return Time({"start": 0.0, "end": 1.0}.get(found["edge"], 0.5), seconds, found["event"], index - 1)


def parse_portable(kind: Kind, value: object) -> PortableValue | None:
    """The value, if it is a portable one of this kind."""
    if isinstance(value, PortableValue):
        return value
    if isinstance(value, Mapping):
        value = {str(key).lower(): own for key, own in value.items()}
    return PortableValue(json.dumps(value)) if _fits(kind, value) else None


def hint(kind: Kind, value: object) -> str:
    """A sentence on the portable forms, for a value that looks like a try at one."""
    if is_time(kind) or isinstance(kind, FrameRange):
        worded = any(isinstance(own, str) for own in (value if isinstance(value, list) else [value]))
        return ' A time may also be like "40%", "1.5 s" or "second left footplant".' * worded
    if not isinstance(value, Mapping) or not is_length(kind):
        return ""
    forms = '{"legs": 0.5}' if isinstance(kind, Number) else '{"legs": [0, 0, 0.5]}'
    return f" In leg lengths it is like {forms}" + ' or {"forward": 0.5, "up": 0.2}' * is_in_world(kind) + "."


def is_time(kind: Kind) -> bool:
    return isinstance(kind, Frame | HandleIndex) and not isinstance(kind, OtherFrame)


def is_length(kind: Kind) -> bool:
    return kind.is_length if isinstance(kind, Triple) else isinstance(kind, Number) and kind.unit == "Blender units"


def is_in_world(kind: Kind) -> bool:
    return isinstance(kind, Triple) and kind.unit == Triple.unit


def _fits(kind: Kind, value: Any) -> bool:
    if is_time(kind):
        return parse_time(value) is not None
    if isinstance(kind, FrameRange) and isinstance(value, list | tuple):
        ends = [own for own in value if Frame().parse(own) is None]
        return len(value) == 2 and bool(ends) and all(map(parse_time, ends))
    if isinstance(kind, FrameRange):
        return (time := parse_time(value)) is not None and bool(time.event) and time.share == 0.5
    if not (is_length(kind) and isinstance(value, dict)):
        return False
    if value.keys() == {"legs"}:
        return (kind if isinstance(kind, Triple) else _LEGS).parse(value["legs"]) is not None
    return (
        is_in_world(kind) and bool(value) and all(key in AXES and _LEGS.parse(value[key]) is not None for key in value)
    )
