"""What a synthesised motion must do. Samples are rows of the clip, and places are in the problem's units."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import SculptError
from ..math.arrays import Floats
from ..math.autodiff import length, stack
from ..math.signed_distance import Solid
from ..optimize.residual import Residual, ResidualKind
from .mechanism import LinkPoint
from .synthesis import SynthesisSetup, SynthesisState, SynthesisTerm, firm, yielding

_ANY = "radians or body sizes"
_GAP, _FOOTHILL = 0.03, 0.12  # body sizes


@dataclass(frozen=True, eq=False)
class Posed(SynthesisTerm):
    """The coordinates `links` are as keyed on one `sample`."""

    setting: SynthesisSetup
    name: str
    sample: int
    links: Sequence[int]

    def terms(self, state: SynthesisState) -> Iterator[Residual]:
        rows = slice(self.sample, self.sample + 1)
        yield firm(
            ResidualKind.EQUALITY,
            (state.coordinates[rows] - self.setting.keyed[rows])[:, self.links],
            self.name,
            self.sample,
            _ANY,
        )


@dataclass(frozen=True, eq=False)
class Preferred(SynthesisTerm):
    """The joints are near a `pose` (links,) on some samples."""

    setting: SynthesisSetup
    pose: Floats
    samples: slice
    weight: float

    def terms(self, state: SynthesisState) -> Iterator[Residual]:
        off = (state.coordinates[self.samples] - self.pose)[:, self.setting.mechanism.muscled]
        yield Residual(ResidualKind.OBJECTIVE, off * np.sqrt(self.weight * self.setting.step))


@dataclass(frozen=True, eq=False)
class AtRest(SynthesisTerm):
    """Nothing moves from one `sample` to the next."""

    name: str
    sample: int

    def terms(self, state: SynthesisState) -> Iterator[Residual]:
        pair = state.coordinates[self.sample : self.sample + 2]
        yield firm(ResidualKind.EQUALITY, pair[1:] - pair[:1], self.name, self.sample, _ANY)


@dataclass(frozen=True, eq=False)
class Located(SynthesisTerm):
    """A spot is on a `target`, along some of the world's `axes`."""

    setting: SynthesisSetup
    name: str
    sample: int
    spot: LinkPoint
    target: Floats
    axes: Sequence[int]

    def terms(self, state: SynthesisState) -> Iterator[Residual]:
        off = state.place(self.spot)[self.sample : self.sample + 1] - self.target
        yield Residual(ResidualKind.EQUALITY, off[:, self.axes], self.name, self.sample, "units", self.setting.size)


@dataclass(frozen=True, eq=False)
class Pressing(SynthesisTerm):
    """All the contacts together push with between `least` and `most` weights, on the samples `first` to `last`."""

    first: int
    last: int
    least: float
    most: float

    def terms(self, state: SynthesisState) -> Iterator[Residual]:
        rows = slice(self.first, self.last + 1)
        if not state.pushes:
            raise SculptError("There is a Contact Force, but nothing stands on the ground. Add a stance, or delete it.")
        total = length(sum(push.force[rows] for push in state.pushes))
        for room in [total - self.least] * bool(self.least) + [self.most - total]:
            yield yielding(ResidualKind.INEQUALITY, room, "The contact force", self.first, "body weights")


@dataclass(frozen=True, eq=False)
class Above(SynthesisTerm):
    """The body stays over the floor, and over a `box` if there is one. It may not go round it."""

    setting: SynthesisSetup
    name: str
    box: Solid | None = None

    def terms(self, state: SynthesisState) -> Iterator[Residual]:
        places, height = stack([state.place(spot) for spot in self.setting.extremities], -2), self.setting.floor
        if box := self.box:
            # Between frames too, or a thin hurdle could slip through.
            places = stack([places[:-1] + share * (places[1:] - places[:-1]) for share in (0, 1 / 3, 2 / 3)], -3)
            top = box.centres[0, 2] + np.abs(box.axes[0, 2]) @ box.half_extents
            level = np.argsort(np.abs(box.axes[0, 2]))[:2]
            beyond = np.maximum(
                np.abs((places - box.centres[0]) @ box.axes[0][:, level]) - box.half_extents[level] - _GAP, 0
            )
            # A smooth hill over the box always says which way is out.
            height = height + (top + _GAP - height) * (1.1 * np.exp(-(beyond * beyond).sum(-1) / _FOOTHILL**2) - 0.1)
        yield self.setting.distance(
            ResidualKind.INEQUALITY, places[..., 2] - self.setting.thicknesses - height, self.name
        )
