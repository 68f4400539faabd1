"""Looping motions: the root's travel over one cycle, unrolling, and closing the seam."""

from dataclasses import replace

import numpy as np

from ..kinematics.poser import Poser
from ..math.arrays import UP, Floats, Ints, rotate_z, to_plane
from .contacts import Span, merge_contacts
from .motion import Motion
from .planar_transform import PlanarTransform
from .root_trajectory import heading_change


def cycle_transform(motion: Motion) -> tuple[PlanarTransform, float]:
    """The root's planar transform over one cycle of a loop, and the height that it gains."""
    rows, root = np.array([0, 1, -2, -1]), motion.character.root
    poser = Poser(replace(motion, channels=motion.channels.take(rows)), [root])
    positions, axes, seam = poser.heads([root])[:, 0], poser.axes([root])[:, 0], motion.seam or 0
    # With a seam of 1, the cycle ends a frame after the clip. That step is the mean of the first and the last.
    yaw = heading_change(axes[0], axes[3])
    yaw += seam * (heading_change(axes[0], axes[1]) + heading_change(axes[2], axes[3])) / 2
    two_steps = rotate_z(positions[1:2] - positions[:1], np.array([yaw]))[0] + positions[3] - positions[2]
    end = positions[3] + seam * two_steps / 2
    translation = to_plane(end[None]) - np.exp(1j * yaw) * to_plane(positions[0])
    return PlanarTransform(np.array([yaw]), translation), float(end[2] - positions[0, 2])


def unrolling(loop: Motion) -> tuple[Ints, PlanarTransform, Floats]:
    """For each frame of three cycles: the row of `loop` that it repeats, then how that is moved and lifted (3,)."""
    period, (travel, rise) = loop.period or len(loop), cycle_transform(loop)
    cycles, rows = np.divmod(np.arange(-period, 2 * period + 1), period)
    per_cycle = [travel.inverse(), PlanarTransform.identity(1), travel, travel.compose(travel)]
    per_frame = PlanarTransform(*(np.concatenate(field)[cycles + 1] for field in zip(*per_cycle, strict=True)))
    return rows, per_frame, np.outer(cycles, rise * UP)


def unroll_cycle(motion: Motion) -> Motion:
    """A loop with one more cycle on each side, its own frames keeping their numbers. Other clips are unchanged."""
    if (period := motion.period) is None:
        return motion
    rows, travel, rise = unrolling(motion)
    last, shifts, root = motion.first_frame + 2 * period, (-period, 0, period), motion.character.root

    def repeat(spans: tuple[Span, ...]) -> tuple[Span, ...]:
        return tuple(replace(s, start=s.start + by, end=min(s.end + by, last)) for by in shifts for s in spans)

    unrolled = replace(
        motion,
        channels=motion.channels.take(rows),
        first_frame=motion.first_frame - period,
        contacts=merge_contacts(repeat(motion.contacts)),
        corrections=repeat(motion.corrections),
        timing=None,
        seam=None,
    )
    poser = Poser(unrolled, [root])
    travel.apply_to_joint(poser, root)
    poser.translate(root, rise)
    return replace(unrolled, channels=poser.channels)


def close_cycle(motion: Motion) -> Motion:
    """If a loop's last frame does not repeat its first, append one that does, so that edits see only closed loops."""
    if not motion.seam:
        return motion
    rows = np.append(np.arange(len(motion)), len(motion) - 1)
    timing = None if motion.timing is None else motion.timing[rows]
    longer = replace(motion, channels=motion.channels.take(rows), timing=timing, seam=0)
    return middle_cycle(unroll_cycle(motion), longer)


def reopen_cycle(result: Motion, closed: Motion, source: Motion) -> Motion:
    """Drop from an edit's `result` the frame that `close_cycle` added to `source` to make `closed`."""
    if result.timing is closed.timing:
        timing = source.timing
    else:
        timing = np.minimum(result.source_rows, source.source_rows[-1])[: -1 if result.period else None]
        if not result.period:
            return replace(result, timing=timing)
    shorter = replace(result, channels=result.channels.take(slice(-1)), timing=timing, seam=result.period and 1)
    return middle_cycle(result, shorter)


def middle_cycle(unrolled: Motion, loop: Motion) -> Motion:
    """`loop`, with the pose and contacts that `unrolled` has on the same frames.

    Unrolling puts a cycle's travel on the root. What carries the root comes from `loop`, or it would jump a lap.
    """
    first, last, row = loop.first_frame, loop.last_frame, unrolled.row(loop.first_frame)
    clipped = (replace(span, start=max(span.start, first), end=min(span.end, last)) for span in unrolled.contacts)
    contacts = tuple(contact for contact in clipped if contact.start <= contact.end)
    posed, root = replace(loop, channels=unrolled.channels.take(slice(row, row + len(loop)))), loop.character.root
    carried = posed.channels.with_joints(loop.skeleton.lineage(root)[:-1], loop.channels)
    carried = replace(carried, parent_to_world=loop.channels.parent_to_world)
    is_moved = carried.differs(posed.channels) | (carried.parent_to_world != posed.channels.parent_to_world).any(
        axis=(1, 2)
    )
    if not is_moved.any():
        return replace(posed, contacts=contacts)
    wanted, poser = Poser(posed, [root]), Poser(replace(posed, channels=carried), [root])
    poser.place(root, wanted.heads([root])[:, 0], wanted.axes([root])[:, 0])
    return replace(loop, channels=carried.with_rows(is_moved, poser.channels), contacts=contacts)
