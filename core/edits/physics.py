"""The Make Physical edit: corrects a clip's linear and angular momentum."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..analysis.flights import find_flights
from ..dynamics.flight_timing import ballistic_offsets, ballistic_timing, flight_spans
from ..dynamics.momentum_correction import Adaptation, HeldPoint, MomentumCorrection
from ..dynamics.plausibility import Plausibility
from ..errors import SculptError
from ..graph.box import GraphSetup
from ..graph.compiler import CompiledGraph
from ..graph.graph import Graph, graph_parameter
from ..kinematics.poser import Poser
from ..math.arrays import Bools, norm
from ..model.motion import Motion
from ..schema.kinds import Flag, FrameRange, Number
from ..schema.parameters import Items, parameter
from .apply_warp import apply_rows, length_fact
from .edit import GOAL_TOLERANCE, Edit, Outcome, Workspace
from .overlay import Overlay
from .physics_parameters import (
    Mass,
    describe_gravity,
    describe_violations,
    gravity_for,
    gravity_parameter,
    segments_with,
)

_MIN_SECONDS = 0.2
_MAX_CENTRE_MOVE = 0.6  # leg lengths; moving the centre of mass further would make a different motion


class Physics(Edit, key="physics", label="Make Physical"):
    """Change the clip as little as it takes to fly on a parabola, keep its spin, and balance over its feet."""

    offers = frozenset({"force"})

    influence: float = parameter(Number(0, 1), "Influence", "How much of this edit to apply", 1.0)
    retime: bool = parameter(
        Flag(),
        "Keep the Jumps",
        "Give each jump the time that its height needs, and keep the goals above. Otherwise its height changes",
        False,
    )
    gravity: float | None = gravity_parameter()
    friction: float = parameter(
        Number(0.05, 10), "Friction", "The most that the ground pushes sideways, for each unit that it pushes up", 1.0
    )
    masses: tuple[Mass, ...] = parameter(
        Items("mass", (Mass,)), "Masses", "Bones that are heavier or thicker than usual", (), folded=True
    )
    graph: Graph | None = graph_parameter()
    range: tuple[int, int] | None = parameter(
        FrameRange(), "Frame Range", "Change only these frames", None, advanced=True
    )

    @property
    def remedy(self) -> str:
        return "Retime or lower the jump, set gravity, or leave those frames out of the range."

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        if len(motion) < max(5, _MIN_SECONDS * motion.fps):
            raise SculptError("The clip is too short to tell its forces from. Choose a longer one.")
        gravity = gravity_for(self.gravity, motion, workspace, measure=True)
        before = Plausibility(motion, segments_with(motion, self.masses), gravity, self.friction)
        fact = f"{describe_gravity(gravity, motion)} {before.unphysical.sum()} frames were clearly not physical."
        if not self.influence:
            return Outcome(motion, facts=(fact,), overlay=Overlay(plausibility=(before,)))

        start, end = motion.span(self.range)
        free = (motion.frames >= start) & (motion.frames <= end)
        if not self.retime:
            outcome = self._corrected(before, free, None, workspace)
            return replace(outcome, facts=(fact, *outcome.facts))
        goals = [
            HeldPoint(point, np.flatnonzero((motion.frames >= a) & (motion.frames <= b)))
            for point, (a, b) in workspace.goals_above
        ]
        goals = [goal for goal in goals if len(goal.rows)]
        rows, crouch, speed_up = ballistic_timing(before, free, {goal.rows[0] for goal in goals}, self.influence)
        retimed = replace(before, motion=apply_rows(self, motion, rows, draft=workspace.draft).motion)
        held = [HeldPoint(point, np.flatnonzero((rows > on[0] - 1e-6) & (rows < on[-1] + 1e-6))) for point, on in goals]
        nearest = rows.round().astype(int)
        adaptation = Adaptation(before.comfortable_forces[nearest], crouch[nearest], held)
        outcome = self._corrected(retimed, free[nearest], adaptation, workspace)
        facts = fact, length_fact(len(motion), len(rows), motion.fps), *outcome.facts
        return replace(outcome, facts=facts, warp=rows, speed_up=speed_up)

    def _corrected(
        self, before: Plausibility, free: Bools, adaptation: Adaptation | None, workspace: Workspace
    ) -> Outcome:
        motion = before.motion
        if workspace.draft:  # the solve is too slow to follow a drag, so only the flights are put on their parabolas
            poser = Poser(motion, [motion.character.root])
            poser.translate(
                motion.character.root, self.influence * ballistic_offsets(before, [*flight_spans(before, free)])
            )
            result = replace(motion, channels=poser.channels)
            return Outcome(result, overlay=Overlay(plausibility=(replace(before, motion=result, judged=False),)))
        graph = CompiledGraph(self.graph, GraphSetup(motion, before.segments, self.offers)) if self.graph else None
        correction = MomentumCorrection(
            before, free, plant=self.keep_contacts, compiled=graph, objects=workspace.input, adaptation=adaptation
        )
        result, unmet, slide, plots = correction.solve(self.influence)
        after = replace(before, motion=result)
        distances = norm(after.centres - before.centres) / motion.leg_length
        if unmet:
            raise SculptError(f"{describe_violations(unmet, motion)} {self.remedy}")
        # A flight that has been given its time is meant to take a new path.
        unwanted = distances * ~before.support.airborne if adaptation else distances
        if unwanted.max() > _MAX_CENTRE_MOVE * self.influence and motion.character.legs:
            frame, distance = motion.frames[np.argmax(unwanted)], unwanted.max()
            raise SculptError(f"The body would have to move by {distance:.0%} of a leg at frame {frame}. {self.remedy}")
        notes = tuple(_moved_goal_notes(motion, result, adaptation.held if adaptation else ()))
        if not motion.contacts and not find_flights(motion):
            problem = "It has no footplants and no bounces, so nothing says when it is in the air."
            notes += (f"{problem} Use Foot Lock first.",)
        facts = (f"The centre of mass moves by up to {distances.max():.1%} of a leg.",)
        overlay = Overlay(plausibility=(after, before), plots=plots)
        return Outcome(result, notes=notes, slide=slide, facts=facts, overlay=overlay)


def _moved_goal_notes(before: Motion, after: Motion, held: Sequence[HeldPoint]) -> Iterator[str]:
    for point, rows in held:
        distances = norm(after.track([point], rows) - before.track([point], rows))[:, 0] / before.leg_length
        if distances.max(initial=0) > GOAL_TOLERANCE:
            problem = f'"{before.skeleton[point.joint].name}" leaves its goal by {distances.max():.1%} of a leg'
            frame = before.first_frame + rows[distances.argmax()]
            yield f"{problem} at frame {frame}, since no body could keep it. Move the goal, or pull below this edit."
