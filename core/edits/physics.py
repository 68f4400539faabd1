"""The Make Physical edit: corrects a clip's linear and angular momentum."""

from dataclasses import replace

import numpy as np

from ..analysis.flights import find_flights
from ..dynamics.momentum_correction import MomentumCorrection
from ..dynamics.plausibility import Plausibility
from ..errors import SculptError
from ..graph.box import GraphSetup
from ..graph.compiler import CompiledGraph
from ..graph.graph import Graph, graph_parameter
from ..math.arrays import norm
from ..model.motion import Motion
from ..schema.kinds import FrameRange, Number
from ..schema.parameters import Items, parameter
from .edit import Edit, Outcome, Workspace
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
        if workspace.draft or not self.influence:  # the solve is too slow to follow a drag
            return Outcome(motion, facts=(fact,), overlay=Overlay(plausibility=(before,)))

        start, end = motion.span(self.range)
        free = (motion.frames >= start) & (motion.frames <= end)
        graph = CompiledGraph(self.graph, GraphSetup(motion, before.segments, self.offers)) if self.graph else None
        correction = MomentumCorrection(before, free, plant=self.keep_contacts, compiled=graph, objects=workspace.input)
        result, unmet, slide, plots = correction.solve(self.influence)
        after = replace(before, motion=result)
        distances = norm(after.centres - before.centres) / motion.leg_length
        if unmet:
            raise SculptError(f"{describe_violations(unmet, motion)} {self.remedy}")
        if distances.max() > _MAX_CENTRE_MOVE * self.influence and motion.character.legs:
            frame, distance = motion.frames[np.argmax(distances)], distances.max()
            raise SculptError(f"The body would have to move by {distance:.0%} of a leg at frame {frame}. {self.remedy}")
        notes: tuple[str, ...] = ()
        if not motion.contacts and not find_flights(motion):
            problem = "It has no footplants and no bounces, so nothing says when it is in the air."
            notes += (f"{problem} Use Foot Lock first.",)
        facts = fact, f"The centre of mass moves by up to {distances.max():.1%} of a leg."
        overlay = Overlay(plausibility=(after, before), plots=plots)
        return Outcome(result, notes=notes, slide=slide, facts=facts, overlay=overlay)
