"""Footplants that may move but not skid (section 7.1). Each has an anchor: three more unknowns for its offset."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..kinematics.limb import Limb
from ..math.arrays import Floats, Ints, ease_between
from ..model.contacts import Footplant
from ..model.motion import Motion
from .constraints.floating import FloatingTerm
from .constraints.term import Term
from .foot_targets import HeldFoot, between_plants
from .footstep_goals import PlantGoal
from .goals import Goal, SolveScope

# The costs of an anchor's X, Y and Z. A plant follows the body horizontally at little cost, but keeps its height.
_GOAL_ANCHOR_COSTS = (1e-6, 1e-6, 1e-6)
_PLANT_ANCHOR_COSTS = (1e-4, 1e-4, 1e9)


class FloatingPlants:
    """The floating footplants of a window. Their anchors are numbered from `first_anchor`, after the goals'."""

    def __init__(self, motion: Motion, frames: Ints, goals: Sequence[Goal], scope: SolveScope, first_anchor: int):
        stated = {goal.plant: goal.floating for goal in goals if isinstance(goal, PlantGoal)}

        def floats(plant: Footplant) -> bool:
            start, end = between_plants(motion, plant.limb, plant.start, plant.end)
            # Each foot's first plant stays, or the whole walk would simply start from further on.
            may_float = stated.get(plant, scope.floating and start > motion.first_frame)
            return may_float and frames[0] <= start and end <= frames[-1]

        self._by_limb: dict[Limb, tuple[Ints, Floats]] = {}  # its anchors, and their weights on each frame
        count = first_anchor
        for index, limb in enumerate(motion.character.limbs if scope.keep_contacts else ()):
            plants = [plant for plant in motion.footplants if plant.limb == index]
            if floating := [number for number, plant in enumerate(plants) if floats(plant)]:
                spans = np.array([(plant.start, plant.end) for plant in plants])
                weights = ease_between(frames, spans, np.eye(len(plants))[:, floating])
                self._by_limb[limb] = count + np.arange(len(floating)), weights
                count += len(floating)
        self.anchor_costs = np.array(_GOAL_ANCHOR_COSTS * first_anchor + _PLANT_ANCHOR_COSTS * (count - first_anchor))

    def terms(self, foot: HeldFoot, terms: Iterable[Term], rows: Ints) -> list[Term]:
        """A foot's terms, made to move with its plants' anchors. `rows` are the window's sampled rows."""
        if foot.limb not in self._by_limb:
            return list(terms)
        anchors, weights = self._by_limb[foot.limb]
        return [FloatingTerm.of(term, anchors, weights[rows]) for term in terms]

    def moved(self, feet: Sequence[HeldFoot], anchors: Floats) -> list[HeldFoot]:
        """The feet's targets, moved by the solved `anchors`."""
        shifts = {limb: (weights @ anchors[indices])[:, None] for limb, (indices, weights) in self._by_limb.items()}
        return [
            replace(foot, positions=foot.positions + shifts[foot.limb]) if foot.limb in shifts else foot
            for foot in feet
        ]
