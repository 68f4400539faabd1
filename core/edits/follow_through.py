"""The Follow Through edit."""

from dataclasses import replace

from ..character.loose_parts import loose_joints
from ..dynamics.follow_through import Spring, follow_through
from ..errors import SculptError, join_names
from ..model.motion import Motion
from ..schema.kinds import BoneNames, Choice, Number
from ..schema.parameters import parameter
from .edit import Outcome, Workspace
from .fade_and_plant import fade_and_plant
from .fix_intersections import ShapingEdit
from .physics_parameters import gravity_for, gravity_parameter

_PARTS = {
    "loose": ("Tails, Ears and Hair", "What hangs loose from the body"),
    "body": ("Arms and Head", "The arms, the neck and the head"),
    "all": ("Both", "What hangs loose, and the arms and the head"),
}
_BODY_LOOSENESS = 0.6  # of a tail's, since muscles hold an arm


class FollowThrough(ShapingEdit, key="follow_through", label="Follow Through"):
    """Let tails, ears, hair or arms lag behind the body, overshoot and settle."""

    parts: str = parameter(Choice(_PARTS), "Parts", "What follows through, unless bones are chosen", "loose")
    looseness: float = parameter(Number(0, 1), "Looseness", "How far it lags, and how slowly it swings", 0.5)
    damping: float = parameter(Number(0.02, 0.99), "Damping", "How soon it settles. Near 1 it never overshoots", 0.4)
    bones: tuple[str, ...] | None = parameter(
        BoneNames(), "Choose the Bones", "The bones that follow through", None, advanced=True
    )
    droop: float = parameter(Number(0, 1), "Droop", "How far it also sags under its own weight", 0.0, advanced=True)
    gravity: float | None = gravity_parameter(advanced=True)

    @property
    def remedy(self) -> str:
        return "Lower the looseness, or raise the damping."

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        groups = [(joints, share) for joints, share in self._groups(motion) if joints]
        if not groups:
            remedy = "Set Parts to Arms and Head, or choose bones under More." if self.bones is None else "Choose some."
            raise SculptError(f"No bones were found to follow through. {remedy}")
        if not self.looseness:
            return Outcome(motion)
        gravity, result = gravity_for(self.gravity, motion, workspace, measure=True), motion
        for joints, share in groups:
            spring = Spring(share * self.looseness, self.damping, gravity, self.droop)
            result = replace(result, channels=follow_through(result, joints, spring))
        chosen = {joint for joints, _ in groups for joint in joints}
        names = (f'"{motion.skeleton[j].name}"' for j in sorted(chosen) if motion.skeleton[j].parent not in chosen)
        outcome = fade_and_plant(self, motion, result.channels, draft=workspace.draft)
        return replace(outcome, facts=(f"It swings from {join_names(names)}.",))

    def _groups(self, motion: Motion) -> list[tuple[list[int], float]]:
        """The joints, and their share of the looseness. The body comes first, since hair hangs from it."""
        if self.bones is not None:
            return [(self.joints(motion), 1.0)]
        character = motion.character
        free = (limb for limb in character.limbs if not limb.is_leg)
        arms = [joint for limb in free for joint in motion.skeleton.lineage(limb.end) if joint >= limb.upper]
        body = [*arms, *character.neck, *filter(None, [character.head])] if self.parts != "loose" else []
        return [
            (body, _BODY_LOOSENESS),
            (loose_joints(motion.skeleton, character) if self.parts != "body" else [], 1.0),
        ]
