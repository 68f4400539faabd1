"""The syntax of portable values, such as "40%" or {"legs": 0.5}. `core.portable` resolves them against a clip."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from .kinds import Frame, FrameRange, HandleIndex, Kind, Number, OtherFrame, SourceFrame, Triple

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
_LEG_LENGTHS = Number(-1e4, 1e4)


@dataclass(frozen=True)
class PortableValue:
    """An unresolved portable value that stands in for a parameter's value. `text` is JSON."""

    text: str

    @property
    def data(self) -> Any:
        return json.loads(self.text)


class PortableTime(NamedTuple):
    fraction: float  # how far through the event, or through the clip if there is no event
    seconds: float  # added to that time
    event: str  # such as "left footplant" or "flight", or empty
    event_index: int  # the event's index; -1 is the last


def parse_time(value: object) -> PortableTime | None:
    found = _TIME.fullmatch(" ".join(value.lower().split())) if isinstance(value, str) else None
    if found is None:
        return None
    seconds = float(found["seconds"] or 0) + (float(found["sign"] + found["later"]) if found["sign"] else 0.0)
    if not found["event"]:
        return PortableTime(float(found["percent"] or 100 * (found["end"] == "end")) / 100, seconds, "", 0)
    index = int(found["count"]) if found["count"] else ("last", *ORDINALS).index(found["word"])
    return PortableTime({"start": 0.0, "end": 1.0}.get(found["edge"], 0.5), seconds, found["event"], index - 1)


def parse_portable(kind: Kind, value: object) -> PortableValue | None:
    if isinstance(value, PortableValue):
        return value
    if isinstance(value, Mapping):
        value = {str(key).lower(): item for key, item in value.items()}
    return PortableValue(json.dumps(value)) if _is_portable(kind, value) else None


def portable_hint(kind: Kind, value: object) -> str:
    """A sentence that shows the portable forms, if an invalid value looks like an attempt at one. Else empty."""
    if is_time(kind) or isinstance(kind, FrameRange):
        has_text = any(isinstance(item, str) for item in (value if isinstance(value, list) else [value]))
        return ' A time may also be like "40%", "1.5 s" or "second left footplant".' * has_text
    if not isinstance(value, Mapping) or not is_length(kind):
        return ""
    forms = '{"legs": 0.5}' if isinstance(kind, Number) else '{"legs": [0, 0, 0.5]}'
    return f" In leg lengths it is like {forms}" + ' or {"forward": 0.5, "up": 0.2}' * is_in_world(kind) + "."


def is_time(kind: Kind) -> bool:
    return isinstance(kind, Frame | SourceFrame | HandleIndex) and not isinstance(kind, OtherFrame)


def is_length(kind: Kind) -> bool:
    return kind.is_length if isinstance(kind, Triple) else isinstance(kind, Number) and kind.unit == "Blender units"


def is_in_world(kind: Kind) -> bool:
    return isinstance(kind, Triple) and kind.unit == Triple.unit


def _is_portable(kind: Kind, value: Any) -> bool:
    if is_time(kind):
        return parse_time(value) is not None
    if isinstance(kind, FrameRange) and isinstance(value, list | tuple):
        portable_ends = [end for end in value if Frame().parse(end) is None]
        return len(value) == 2 and bool(portable_ends) and all(map(parse_time, portable_ends))
    if isinstance(kind, FrameRange):  # a whole event, as opposed to its start or end
        return (time := parse_time(value)) is not None and bool(time.event) and time.fraction == 0.5
    if not (is_length(kind) and isinstance(value, dict)):
        return False
    if value.keys() == {"legs"}:
        return (kind if isinstance(kind, Triple) else _LEG_LENGTHS).parse(value["legs"]) is not None
    along_axes = all(key in AXES and _LEG_LENGTHS.parse(value[key]) is not None for key in value)
    return is_in_world(kind) and bool(value) and along_axes
