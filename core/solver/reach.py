"""What a window adds when its goals ask the body to reach: a natural posture, lifted heels and collisions."""

from collections.abc import Sequence

from ..kinematics.skeleton import Point
from ..math.arrays import Floats, Ints
from ..model.body_axes import girdles
from ..model.character import limb_of
from ..model.motion import Motion
from .collisions import Collisions
from .constraints.term import Term
from .footstep_goals import StepGoal
from .free_joints import trunk_bases
from .goals import Goal, Sampling, SolveScope
from .heel_lift import heel_lifts
from .posture import posture_terms


def is_reach(motion: Motion, goals: Sequence[Goal], scope: SolveScope) -> bool:
    """Moved footsteps alone ask for no reach, and a rig that is not a body has no posture."""
    has_goal = any(goal.points and not isinstance(goal, StepGoal) for goal in goals)
    return scope.natural and has_goal and girdles(motion.character) is not None


class Reach:
    """`points` are those of the goals and the feet. Its own `points` must be sampled too."""

    def __init__(
        self, motion: Motion, goals: Sequence[Goal], scope: SolveScope, sampling: Sampling, points: Sequence[Point]
    ) -> None:
        self._motion, self.posture = motion, posture_terms(motion, goals, scope, sampling)
        self._collisions = (
            Collisions(motion, goals, sampling) if scope.avoid_body and motion.character.capsules else None
        )
        self.points = [point for term in self.posture for point in term.points]
        self.points += self._collisions.points if self._collisions else ()
        self.bases = trunk_bases(motion, motion.row(sum(goals[0].frames) // 2))
        joints = _reaching_joints(motion, goals, points, scope)
        self.joints = frozenset(joints if scope.joints is None else joints & scope.joints)
        self._may_lift_heels = scope.joints is None and motion.character.root in joints

    def collision_terms(self, goals: Sequence[Goal], *, yielding: bool) -> list[Term]:
        return self._collisions.terms(goals, yielding=yielding) if self._collisions else []

    def detours(self, goals: Sequence[Goal]) -> list[Goal] | None:
        return self._collisions.detours(goals) if self._collisions else None

    def heel_lifts(self, goals: Sequence[Goal], frames: Ints) -> Floats:
        """(frames, limbs), from 0 to 1."""
        return heel_lifts(self._motion, goals if self._may_lift_heels else [], frames)


def _reaching_joints(motion: Motion, goals: Sequence[Goal], points: Sequence[Point], scope: SolveScope) -> set[int]:
    """The joints that a reach may turn: those above `points`, and the few that posture and collisions need."""
    skeleton, character = motion.skeleton, motion.character
    limbs = {limb_of(skeleton, character, point.joint) for goal in goals for point in goal.points}
    if scope.limb_only and None not in limbs:
        tops = {limb.joints[0] for limb in limbs if limb}
        return {joint for joint in range(len(skeleton)) if tops.intersection(skeleton.lineage(joint))}
    joints = set(skeleton.with_ancestors(point.joint for point in points))
    for arm in (limb for limb in character.limbs if not limb.is_leg):
        joints |= {arm.upper, arm.middle, *[arm.end] * (arm.upper in joints)}
    return joints | {*character.spine, *character.neck[:1], *([character.head] if character.head else [])}
