"""What the two physics edits share."""

from collections.abc import Iterable, Sequence
from typing import Any

from ..dynamics.gravity import EARTH, find_gravity
from ..model.motion import Motion
from ..model.segments import Segment, find_segments
from ..optimize.problem import Violation
from ..schema.kinds import BoneName, Number
from ..schema.parameters import Declared, parameter
from .edit import Workspace

_MOST_NAMED = 3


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


def gravity_parameter() -> Any:
    return parameter(
        Number(1e-3, 1e6, "Blender units a second squared", EARTH),
        "Set Gravity",
        "If unset, it is the Earth's, in units that are worked out from the rig",
        None,
    )


def gravity_for(stated: float | None, motion: Motion, workspace: Workspace, *, measure: bool) -> float:
    return stated or workspace.remembered(find_gravity, workspace.source or motion, measure)


def segments_with(motion: Motion, masses: Iterable[Mass]) -> list[Segment]:
    return find_segments(motion, {motion.skeleton.bone(own.bone): (own.mass, own.radius) for own in masses})


def shortfalls(unmet: Sequence[Violation], motion: Motion) -> str:
    """Sentences on the worst of these, whose samples are rows of the motion."""
    return " ".join(
        f"{own.name} fails by {own.amount:.3g} {own.unit} at frame {motion.first_frame + own.sample}."
        for own in unmet[:_MOST_NAMED]
    )
