"""The Make Physical edit."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from ..analysis.flights import find_flights
from ..analysis.quality import knee_pop_notes, slide_notes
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
from .physics_parameters import Mass, gravity_for, gravity_parameter, segments_with, shortfalls

_FEWEST_SECONDS = 0.2
_TOO_FAR = 0.6  # leg lengths; after more than this it is another motion


class Physics(Edit, key="physics", label="Make Physical"):
    """Change the clip as little as it takes to fly on a parabola, keep its spin, and balance over its feet."""

    offers: ClassVar[frozenset[str]] = frozenset({"force"})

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

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        if len(motion) < max(5, _FEWEST_SECONDS * motion.fps):
            raise SculptError("The clip is too short to tell its forces from. Choose a longer one.")
        gravity = gravity_for(self.gravity, motion, workspace, measure=True)
        before = Plausibility(motion, segments_with(motion, self.masses), gravity, self.friction)
        facts: tuple[str, ...] = (
            f"Gravity is {gravity:.4g}. {before.unphysical.sum()} frames were clearly not physical.",
        )
        if workspace.draft or not self.influence:  # it is too slow to follow a drag
            return Outcome(motion, facts=facts, overlay=Overlay(plausibility=(before,)))

        frames, (start, end) = motion.frames, motion.span(self.range)
        free = (frames >= start) & (frames <= end)
        program = CompiledGraph(self.graph, GraphSetup(motion, before.segments, self.offers)) if self.graph else None
        correction = MomentumCorrection(
            before, free, plant=self.keep_contacts, program=program, objects=workspace.input
        )
        result, unmet, slide, plots = correction.solve(self.influence)
        after = replace(before, motion=result)
        moves = norm(after.centres - before.centres) / motion.anatomy.leg_length
        remedy = "Retime or lower the jump, set gravity, or leave those frames out of the range."
        if unmet:
            raise SculptError(f"{shortfalls(unmet, motion)} {remedy}")
        if moves.max() > _TOO_FAR * self.influence and motion.anatomy.legs:
            frame = frames[np.argmax(moves)]
            raise SculptError(f"The body would have to move by {moves.max():.0%} of a leg at frame {frame}. {remedy}")
        notes = slide_notes(slide, remedy) + knee_pop_notes(motion, result, remedy)
        if not motion.contacts and not find_flights(motion):
            notes += (
                "It has no footplants and no bounces, so nothing says when it is in the air. Use Foot Lock first.",
            )
        facts += (f"The centre of mass moves by up to {moves.max():.1%} of a leg.",)
        return Outcome(
            result, notes=notes, slide=slide, facts=facts, overlay=Overlay(plausibility=(after, before), plots=plots)
        )
