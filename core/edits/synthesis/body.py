"""The joint types of a synthesised body, and its contacts with the ground."""

from dataclasses import replace

import numpy as np

from ...dynamics.contact_forces import SlidingContact, StickingContact
from ...dynamics.mechanism import JointType
from ...dynamics.synthesis import SynthesisSetup
from ...kinematics.limb import Limb
from ...kinematics.poser import Poser
from ...kinematics.skeleton import OBJECT
from ...math.arrays import distance_to_spans, runs, smoothstep
from ...math.rotations import between_axes
from ...model.motion import Motion
from ...schema.kinds import BoneName, Choice, Number, ObjectName, SceneObject
from ...schema.parameters import Declared, parameter
from ..edit import Workspace
from .goals import Place, end_parameter, row_span, start_parameter
from .tuning import TUNING

_KINDS = {
    "auto": ("Automatic", "The root is free, knees and elbows are hinges, and the rest are balls"),
    "ball": ("Ball", "It turns every way"),
    "hinge": ("Hinge", "It turns about one of its own axes"),
    "slide": ("Slide", "It moves along one of its own axes"),
    "fixed": ("Fixed", "It is one piece with its parent"),
}
_AXES = {name: (name.upper(), f"The bone's own {name.upper()} axis") for name in "xyz"}


class JointSetting(Declared, key="joint", label="Joint"):
    """Say how one bone is joined to its parent, or the root to the world."""

    takes_roles = False

    bone: str = parameter(BoneName(), "Bone", "The bone")
    kind: str = parameter(Choice(_KINDS), "Kind", "How it can move", "auto")
    axis: str = parameter(Choice(_AXES), "Axis", "Of a hinge or a slide", "x", shown_if=("kind", {"hinge", "slide"}))
    strength: float | None = parameter(
        Number(1e-3, 1000, "body weights times body sizes", 0.5),
        "Limit Its Torque",
        "The most that its muscle gives. At 1 it could hold the whole body out at the body's own length",
        None,
    )

    @property
    def joint_type(self) -> JointType:
        return JointType(self.kind, list(_AXES).index(self.axis))


class Stance(Declared, key="stance", label="On the Ground"):
    """A bone is on the ground for some frames."""

    bone: str = parameter(BoneName(), "Bone", "A foot, or a base. Its sole is what it stands on in the rest pose")
    start: int = start_parameter()
    end: int = end_parameter()
    friction: float = parameter(
        Number(0.001, 100), "Friction", "The most that the ground pushes sideways, for each unit that it pushes up", 1.0
    )
    curve: ObjectName | None = parameter(
        SceneObject("curve"), "Slide Along", "A curve to slide on. If unset, it sticks", None
    )

    def term(self, setup: SynthesisSetup, workspace: Workspace) -> StickingContact:
        sole = setup.mechanism.sole(setup.mechanism.motion.skeleton.bone(self.bone))
        arguments = setup, f'"{self.bone}"', sole, *row_span(setup, self.start, self.end), self.friction
        if self.curve:
            return SlidingContact(workspace.input(self.curve).points, *arguments)
        contact, motion = StickingContact(*arguments), setup.mechanism.motion
        start, end = self.flat_frames(motion)
        contact.flat = motion.row(start), motion.row(end)
        return contact

    def leg(self, motion: Motion) -> Limb | None:
        lineage = motion.skeleton.lineage(motion.skeleton.bone(self.bone))
        return next((leg for leg in motion.character.legs if leg.end in lineage), None)

    def flat_frames(self, motion: Motion) -> tuple[int, int]:
        """Those on which the heel must be down. A foot with toes may land on them, and push off from them."""
        leg, most = self.leg(motion), (self.end - self.start) // 3
        if self.curve or leg is None or leg.toe is None:
            return self.start, self.end
        landing, push = (min(round(seconds * motion.fps), most) for seconds in (TUNING.toe_landing, TUNING.toe_push))
        return self.start + landing * (self.start > motion.first_frame), self.end - push * (
            self.end < motion.last_frame
        )


def default_stances(motion: Motion) -> tuple[Stance, ...]:
    """The stances before and after a jump, on the feet or, without legs, on the root."""
    joints = [leg.foot for leg in motion.character.legs] or [motion.character.root]
    flight = min(round(TUNING.flight_seconds * motion.fps), len(motion) // 3)
    takeoff = motion.first_frame + round(TUNING.takeoff_fraction * (len(motion) - flight))
    spans = (motion.first_frame, takeoff), (takeoff + flight, motion.last_frame)
    bones = [motion.skeleton[joint].name for joint in joints if joint != OBJECT]
    return tuple(Stance(bone=bone, start=start, end=end) for start, end in spans for bone in bones)


def clip_stances(motion: Motion, first: int, last: int) -> tuple[Stance, ...]:
    """The clip's own footplants between two frames."""
    limbs, plants = motion.character.limbs, motion.footplants
    spans = ((limbs[plant.limb], max(plant.start, first), min(plant.end, last)) for plant in plants)
    return tuple(
        Stance(bone=motion.skeleton[limb.foot].name, start=start, end=end)
        for limb, start, end in spans
        if limb.is_leg and start < end
    )


def timed_for_height(stances: tuple[Stance, ...], motion: Motion, place: Place, gravity: float) -> tuple[Stance, ...]:
    """The stances, with the flight that is nearest to a goal centred on it, and as long as its height takes."""
    point = motion.skeleton.point(motion.skeleton.bone(place.bone), place.at)
    standing = motion.track([point], np.array([0, -1]))[:, 0, 2]
    rises = (
        place.target[2]
        - standing
        - np.multiply(TUNING.contact_heights, motion.leg_length * bool(motion.character.legs))
    )
    is_down = np.any([(stance.start <= motion.frames) & (motion.frames <= stance.end) for stance in stances], axis=0)
    flights = [motion.first_frame + np.array(run) for run in runs(~is_down) if run[0] > 0 and run[1] + 1 < len(motion)]
    if not flights or rises.min() <= 0:
        return stances
    start, end = min(flights, key=lambda flight: abs(flight.mean() - place.frame))
    up, down = (round(float(np.sqrt(2 * rise / gravity)) * motion.fps) for rise in rises)
    return tuple(
        replace(
            stance,
            start=min(place.frame + down, stance.end - 1) if stance.start == end + 1 else stance.start,
            end=max(place.frame - up, stance.start + 1) if stance.end == start - 1 else stance.end,
        )
        for stance in stances
    )


def with_toes_flat(motion: Motion, stances: tuple[Stance, ...]) -> Motion:
    """A toe is rigid in the mechanism, and would dig in as the heel lifts. This keeps it as it lies on the ground."""
    for stance in stances:
        if (leg := stance.leg(motion)) and leg.toe and leg.toe.joint != leg.foot and not stance.curve:
            poser, toe = Poser(motion, [leg.toe.joint]), [leg.toe.joint]
            axes, span = poser.axes(toe), np.array([[stance.start, stance.end]])
            flat = np.broadcast_to(axes[motion.row(stance.flat_frames(motion)[0])], axes.shape)
            weights = 1 - smoothstep(distance_to_spans(span, motion.frames) / (TUNING.toe_release * motion.fps))
            poser.rotate(toe, weights[:, None, None] * between_axes(axes, flat))
            motion = replace(motion, channels=poser.channels)
    return motion
