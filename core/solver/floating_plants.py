"""Footplants that may move but not skid (section 7.1): each has an anchor, which is its move."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..math.arrays import Floats, Ints, ease_between
from ..model.motion import Motion
from .constraints.floating import FloatingTerm
from .constraints.term import Term
from .foot_targets import FootTarget, between_plants
from .footstep_goals import PlantGoal
from .goals import Goal, SolveScope

# The cost of an anchor's move. It is far less than that of the leg's, so a step goes with the body.
_FREE, _PLANT = (1e-6, 1e-6, 1e-6), (1e-4, 1e-4, 1e9)


class FloatingPlants:
    """Those of a window. Their anchors come after the `first_anchor` that the goals have."""

    def __init__(
        self, motion: Motion, frames: Ints, goals: Sequence[Goal], scope: SolveScope, first_anchor: int
    ) -> None:
        named = {goal.plant: goal.floating for goal in goals if isinstance(goal, PlantGoal)}

        def floats(plant_index: int) -> bool:
            plant = motion.footplants[plant_index]
            start, end = between_plants(motion, plant.limb, plant.start, plant.end)
            # Each foot's first plant stays, or the whole walk would simply set out from further on.
            return (
                named.get(plant, scope.floating and start > motion.first_frame)
                and frames[0] <= start
                and end <= frames[-1]
            )

        self._by_limb: dict[object, tuple[Ints, Floats]] = {}
        count = first_anchor
        for index, limb in enumerate(motion.anatomy.limbs if scope.keep_contacts else ()):
            own = [number for number, plant in enumerate(motion.footplants) if plant.limb == index]
            if chosen := [place for place, number in enumerate(own) if floats(number)]:
                spans = np.array([(motion.footplants[number].start, motion.footplants[number].end) for number in own])
                self._by_limb[limb] = (
                    count + np.arange(len(chosen)),
                    ease_between(frames, spans, np.eye(len(own))[:, chosen]),
                )
                count += len(chosen)
        self.anchor_costs = np.array([*[_FREE] * first_anchor, *[_PLANT] * (count - first_anchor)]).reshape(-1, 3)

    def terms(self, hold: FootTarget, terms: Iterable[Term], sampled: Ints) -> Iterable[Term]:
        """A foot's terms, free to move with its plants."""
        if hold.limb not in self._by_limb:
            return terms
        anchors, shares = self._by_limb[hold.limb]
        return (FloatingTerm.of(term, anchors, shares[sampled]) for term in terms)

    def settled(self, holds: Sequence[FootTarget], anchors: Floats) -> list[FootTarget]:
        """The holds, where these anchors have taken them."""
        shifts = {limb: shares @ anchors[own] for limb, (own, shares) in self._by_limb.items()}
        return [
            replace(hold, targets=hold.targets + shifts[hold.limb][:, None]) if hold.limb in shifts else hold
            for hold in holds
        ]
