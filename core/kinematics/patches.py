"""Repeated replacement of frame ranges in a clip's channels, at a cost independent of the clip's length."""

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
    """A reusable copy of `base`, for drafts. Results of `patched` share its memory, so only the latest is valid."""

    def __init__(self, base: Channels) -> None:
        self.base = base
        self._locations, self._rotations = base.locations.copy(), base.rotations.copy()
        self._patches: Sequence[Patch] = ()

    def patched(self, patches: Sequence[Patch]) -> Channels:
        """`base` with these patches, which must not overlap, in place of the previous call's."""
        written = {id(patch.channels) for patch in self._patches}
        covered = [(patch.rows, patch.joints) for patch in patches]
        for old in self._patches:
            if (old.rows, old.joints) not in covered:
                self._write(old._replace(channels=self.base.take(old.rows, old.joints)))
        for patch in patches:
            if id(patch.channels) not in written:
                self._write(patch)
        self._patches = patches
        return Channels(self._locations[:], self._rotations[:], self.base.scales, self.base.parent_to_world)

    def _write(self, patch: Patch) -> None:
        self._locations[patch.rows, patch.joints] = patch.channels.locations
        self._rotations[patch.rows, patch.joints] = patch.channels.rotations
