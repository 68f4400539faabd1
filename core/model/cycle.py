"""Where a loop's end meets its start."""

from dataclasses import replace

import numpy as np

from ..kinematics.poser import Poser
from ..math.arrays import UP, rotate_z, to_plane
from .contacts import Span, merge_contacts
from .motion import Motion
from .planar_transform import PlanarTransform
from .root_trajectory import heading_change


def cycle_transform(motion: Motion) -> tuple[PlanarTransform, float]:
    """The move that takes a loop's root from its first frame to where it comes round again, and its rise."""
    rows, root = np.array([0, 1, -2, -1]), motion.anatomy.root
    poser = Poser(replace(motion, channels=motion.channels.take(rows)), [root])
    places, axes, seam = poser.heads([root])[:, 0], poser.axes([root])[:, 0], motion.seam or 0
    turn = heading_change(axes[0], axes[3])
    turn += seam * (heading_change(axes[0], axes[1]) + heading_change(axes[2], axes[3])) / 2
    step = rotate_z(places[1:2] - places[:1], np.array([turn]))[0] + places[3] - places[2]
    end = places[3] + seam * step / 2
    return PlanarTransform(np.array([turn]), to_plane(end[None]) - np.exp(1j * turn) * to_plane(places[0])), float(
        end[2] - places[0, 2]
    )


def unroll_cycle(motion: Motion) -> Motion:
    """A loop with a lap before it and a lap after. Its own frames keep their numbers. Any other clip is as it was."""
    if (period := motion.period) is None:
        return motion
    laps, rows = np.divmod(np.arange(-period, 2 * period + 1), period)
    last, shifts = motion.first_frame + 2 * period, (-period, 0, period)

    def thrice(spans: tuple[Span, ...]) -> tuple[Span, ...]:
        return tuple(replace(own, start=own.start + by, end=min(own.end + by, last)) for by in shifts for own in spans)

    whole = replace(
        motion,
        channels=motion.channels.take(rows),
        first_frame=motion.first_frame - period,
        contacts=merge_contacts(thrice(motion.contacts)),
        corrections=thrice(motion.corrections),
        timing=None,
        seam=None,
    )
    (once, rise), poser = cycle_transform(motion), Poser(whole, [motion.anatomy.root])
    each = [once.inverse(), PlanarTransform.identity(1), once, once.compose(once)]
    PlanarTransform(*(np.concatenate(parts)[laps + 1] for parts in zip(*each, strict=True))).apply_to_joint(
        poser, motion.anatomy.root
    )
    poser.translate(motion.anatomy.root, np.outer(laps, rise * UP))
    return replace(whole, channels=poser.channels)


def close_cycle(motion: Motion) -> Motion:
    """A loop whose last frame repeats its first, which is the only kind that edits need to know."""
    if not motion.seam:
        return motion
    rows = np.append(np.arange(len(motion)), len(motion) - 1)
    timing = None if motion.timing is None else motion.timing[rows]
    return middle_cycle(
        unroll_cycle(motion), replace(motion, channels=motion.channels.take(rows), timing=timing, seam=0)
    )


def reopen_cycle(result: Motion, given: Motion, source: Motion) -> Motion:
    """An edit's `result` without the frame that closing `source` added to make `given`."""
    if result.timing is given.timing:
        timing = source.timing
    else:
        timing = np.minimum(result.source_rows, source.source_rows[-1])[: -1 if result.period else None]
        if not result.period:
            return replace(result, timing=timing)
    shorter = replace(result, channels=result.channels.take(slice(-1)), timing=timing, seam=result.period and 1)
    return middle_cycle(result, shorter)


def middle_cycle(whole: Motion, like: Motion) -> Motion:
    """The loop `like`, with the channels and contacts that `whole` has on its frames."""
    start = whole.row(like.first_frame)
    channels = whole.channels.take(slice(start, start + len(like)))
    contacts = (
        replace(own, start=max(own.start, like.first_frame), end=min(own.end, like.last_frame))
        for own in whole.contacts
    )
    return replace(like, channels=channels, contacts=tuple(own for own in contacts if own.start <= own.end))
