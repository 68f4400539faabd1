"""Masses, gravity and messages that the Make Physical and Synthesize edits share."""

from collections.abc import Iterable, Sequence
from typing import Any

from ..dynamics.gravity import EARTH_GRAVITY, find_gravity
from ..model.motion import Motion
from ..model.segments import Segment, find_segments
from ..optimize.problem import Violation
from ..schema.kinds import BoneName, Number
from ..schema.parameters import Declared, parameter
from .edit import Workspace

_MAX_VIOLATIONS_LISTED = 3


class Mass(Declared, key="mass", label="Mass"):
    """Give one bone another mass or thickness."""

    bone: str = parameter(BoneName(), "Bone", "The bone")
    mass: float | None = parameter(
        Number(1e-3, 1e6, "kilograms", 1.0),
        "Mass",
        "A body with legs has 70 in all, and any other rig one a bone",
        None,
    )
    radius: float | None = parameter(
        Number(1e-4, 1e6, "Blender units", 0.1),
        "Radius",
        "Of the cylinder that the mass fills, and of a base's sole",
        None,
    )


def gravity_parameter(*, advanced: bool = False) -> Any:
    kind = Number(1e-3, 1e6, "Blender units a second squared", EARTH_GRAVITY)
    return parameter(
        kind,
        "Set Gravity",
        "If unset, it is the Earth's, in units that are worked out from the rig",
        None,
        advanced=advanced,
    )


def gravity_for(stated: float | None, motion: Motion, workspace: Workspace, *, measure: bool) -> float:
    return stated or workspace.cached(find_gravity, workspace.source or motion, measure)


def segments_with(motion: Motion, masses: Iterable[Mass]) -> list[Segment]:
    return find_segments(motion, {motion.skeleton.bone(item.bone): (item.mass, item.radius) for item in masses})


def describe_gravity(gravity: float, motion: Motion) -> str:
    """A rig's units are seldom metres, so gravity is also given as the size of body that would fall alike on Earth."""
    size = f"as on Earth for {'legs' if motion.character.legs else 'a body'} of"
    return (
        f"Gravity is {gravity:.4g} units a second squared, {size} {motion.leg_length * EARTH_GRAVITY / gravity:.2f} m."
    )


def describe_violations(violations: Sequence[Violation], motion: Motion) -> str:
    """A sentence for each of the first few `violations`, which come worst first and count in the motion's rows."""
    return " ".join(
        f"{item.name} fails by {item.amount:.3g} {item.unit} at frame {motion.first_frame + item.sample}."
        for item in violations[:_MAX_VIOLATIONS_LISTED]
    )
