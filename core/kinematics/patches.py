"""Channels with some stretches replaced, again and again, at a cost that the clip's length has no part in."""

from collections.abc import Sequence
from typing import NamedTuple

from .channels import Channels


class Patch(NamedTuple):
    """New locations and rotations for some joints, from one row on."""

    row: int
    joints: list[int]
    channels: Channels

    @property
    def rows(self) -> slice:
        return slice(self.row, self.row + len(self.channels))


class PatchBuffer:
    """One copy of `base`. All that `patched` returns share it, so only the latest is good: that suits drafts."""

    def __init__(self, base: Channels) -> None:
        self.base = base
        self._locations, self._rotations = base.locations.copy(), base.rotations.copy()
        self._patches: Sequence[Patch] = ()

    def patched(self, patches: Sequence[Patch]) -> Channels:
        """The patches must not overlap."""
        kept = {id(patch.channels) for patch in self._patches} & {id(patch.channels) for patch in patches}
        covered = [(patch.rows, patch.joints) for patch in patches]
        for old in (patch for patch in self._patches if (patch.rows, patch.joints) not in covered):
            self._put(old._replace(channels=self.base.take(old.rows, old.joints)))
        for patch in (patch for patch in patches if id(patch.channels) not in kept):
            self._put(patch)
        self._patches = patches
        return Channels(self._locations[:], self._rotations[:], self.base.scales, self.base.parent_to_world)

    def _put(self, patch: Patch) -> None:
        self._locations[patch.rows, patch.joints] = patch.channels.locations
        self._rotations[patch.rows, patch.joints] = patch.channels.rotations
