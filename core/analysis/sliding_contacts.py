"""Finds contacts in a clip whose feet never stand still.

A foot that bears weight moves with the ground, however that seems to move. So the ground's motion
is estimated first, and stillness is judged against it.
"""

from dataclasses import replace

import numpy as np

from ..kinematics.skeleton import Point
from ..math.arrays import Bools, Floats, dot, interpolate, norm, runs
from ..math.filters import gaussian_smooth
from ..model.contacts import Contact, footplants, sort_contacts
from ..model.motion import Motion
from .contact_detection import SolePath, find_contacts
from .gait import Gait, measure_gait

_LOW = 0.035  # a point this near its lowest of late may be on the ground
_LATELY_SECONDS, _STEADY_SECONDS = 0.8, 0.7
_UNEVEN = 2.5  # ground that seems to move does so unevenly, which counts as a swing this many times as fast
_QUICK, _NOISE_SECONDS = 0.27, 0.012  # leg lengths a second
_RESTLESS, _STILLEST = 40.0, 15  # the same goes for this percentile of a walker's slowest foot
_RUNNING, _TRAVEL_SECONDS = 2.3, 0.2
_KEEPING_UP = 0.3  # a foot that has this share of a runner's speed bears no weight
_SHUFFLE = 0.2  # a foot that stays low and moves less than this has not taken a step


def sliding_contacts(motion: Motion, blur: float) -> tuple[Contact, ...]:
    """`blur` is the frames by which smoothing has rounded off the ends of contacts."""
    anatomy = motion.anatomy
    soles = [
        (index, part, point)
        for index, limb in enumerate(anatomy.limbs)
        if limb.is_leg
        for part, point in limb.sole.items()
    ]
    paths = motion.track([point for _, _, point in soles]) / anatomy.leg_length
    limbs, running = np.array([index for index, _, _ in soles]), _running(motion)

    def against(ground: Floats, leniency: float) -> list[Contact]:
        seen = paths - np.cumsum(ground, axis=0)
        gait = measure_gait(seen[:, [part == "heel" for _, part, _ in soles]])
        slowest = norm(np.gradient(seen, axis=0)).min(axis=1) * ~running.any(axis=(1, 2))
        restless = np.clip(_RESTLESS * np.percentile(slowest, _STILLEST), gait.speed, 3 * gait.speed)
        gait = Gait(leniency * float(restless + _UNEVEN * np.median(norm(ground))), gait.frames)
        traces = [SolePath(index, part, seen[:, column]) for column, (index, part, _) in enumerate(soles)]
        found = find_contacts(traces, anatomy, gait, motion.fps, 0)
        return [joined for trace in traces for joined in _bridged(trace, found)]

    steps = np.gradient(paths, axis=0)
    ground = np.repeat(_ground_steps(paths, steps, motion.fps)[:, None], len(soles), axis=1)
    # Each plant may slide in a way of its own.
    plants = footplants(against(ground, 1.5))
    for limb in {plant.limb for plant in plants}:
        own, rows = limbs == limb, [np.arange(plant.start, plant.end + 1) for plant in plants if plant.limb == limb]
        slowest = np.argmin(norm((steps - ground)[:, own]), axis=1)
        pivot = steps[:, own][np.arange(len(steps)), slowest]
        slips = np.concatenate([running_median(pivot[span], motion.fps) for span in rows])
        ground[:, own] = interpolate(np.arange(len(steps)), np.concatenate(rows), slips)[:, None] * (1, 1, 0)

    contacts, grown, first = against(ground, 1.0), round(blur), motion.first_frame
    speeds = norm(gaussian_smooth(steps - ground, _NOISE_SECONDS * motion.fps)) * motion.fps
    columns = [(index, part) for index, part, _ in soles]
    swinging = dot(gaussian_smooth(steps, _NOISE_SECONDS * motion.fps) * motion.fps, running) > _KEEPING_UP * dot(
        running, running
    )
    contacts = [part for own in contacts for part in _without(own, swinging[:, columns.index((own.limb, own.part))])]
    for number, contact in enumerate(contacts):
        contacts[number] = _tightened(contact, contacts, speeds[:, columns.index((contact.limb, contact.part))])
    return tuple(
        Contact(own.limb, own.part, first + max(own.start - grown, 0), min(first + own.end + grown, motion.last_frame))
        for own in sort_contacts(contacts)
    )


def _running(motion: Motion) -> Floats:
    """(frames, 1, 3): the body's velocity in leg lengths a second where it runs, and 0 where it does not."""
    root = motion.track([Point(motion.anatomy.root)]) / motion.anatomy.leg_length
    travel = (
        gaussian_smooth(np.gradient(root, axis=0), _TRAVEL_SECONDS * motion.fps, "reflect") * (1, 1, 0) * motion.fps
    )
    return np.asarray(travel * (norm(travel) > _RUNNING)[..., None])


def _without(contact: Contact, swinging: Bools) -> list[Contact]:
    """The longest stretch of a contact in which the point does not swing, if there is one."""
    spans = sorted(runs(~swinging[contact.start : contact.end + 1]), key=lambda span: span[0] - span[1])
    return [
        replace(contact, start=contact.start + first, end=contact.start + last)
        for first, last in spans[:1]
        if last > first
    ]


def _tightened(contact: Contact, contacts: list[Contact], speeds: Floats) -> Contact:
    """Without the frames at its ends on which the point is already quick: stopping it there would jerk the knee.

    It still meets the foot's other contacts, so that a plant stays one.
    """
    own = speeds[contact.start : contact.end + 1]
    start, end = contact.start + np.flatnonzero(own <= max(_QUICK, 2.5 * float(np.median(own))))[[0, -1]]
    # The clip's own ends are not a landing or a lift.
    start, end = start if contact.start else 0, end if contact.end < len(speeds) - 1 else contact.end
    for other in contacts:
        if other.limb == contact.limb and other.part != contact.part:
            start = min(start, other.end) if contact.start <= other.end <= contact.end else start
            end = max(end, other.start) if contact.start <= other.start <= contact.end else end
    return replace(contact, start=int(start), end=int(end))


def _ground_steps(paths: Floats, steps: Floats, fps: float) -> Floats:
    """(frames, 3): how far the ground seems to move on each frame, going by the foot that most likely bears weight."""
    lifts = height_above_running_minimum(paths[..., 2], fps)
    rows = np.flatnonzero((lifts < _LOW).any(axis=1))
    ground: Floats = np.zeros((len(rows), 3))
    for _ in range(2):
        unlike = norm((steps[rows] - ground[:, None]) * (1, 1, 3)) * fps + 10 * lifts[rows]
        ground = running_median(steps[rows, np.argmin(unlike, axis=1)], fps) * (1, 1, 0)
    return interpolate(np.arange(len(paths)), rows, ground)


def height_above_running_minimum(heights: Floats, fps: float) -> Floats:
    """How far above the lowest that they are around then some heights (frames, ...) are."""
    from scipy.ndimage import minimum_filter1d

    return np.asarray(heights - minimum_filter1d(heights, 2 * round(_LATELY_SECONDS * fps) + 1, axis=0, mode="nearest"))


def running_median(steps: Floats, fps: float) -> Floats:
    """A running median, which passes over a foot's creep as it lands and leaves."""
    from scipy.ndimage import median_filter

    width = 2 * round(_STEADY_SECONDS * fps / 2) + 1
    if len(steps) <= width:
        return np.broadcast_to(np.median(steps, axis=0), steps.shape)
    return np.asarray(median_filter(steps, (width, 1), mode="reflect"))


def _bridged(trace: SolePath, contacts: list[Contact]) -> list[Contact]:
    """One point's contacts, joined wherever it only skids from one to the next."""
    joined: list[Contact] = []
    for contact in (own for own in contacts if (own.limb, own.part) == (trace.limb, trace.part)):
        between = trace.path[joined[-1].end : contact.start + 1] if joined else None
        if (
            between is not None
            and between[:, 2].max() < between[[0, -1], 2].max() + _LOW / 2
            and norm(between - between[0]).max() < _SHUFFLE
        ):
            joined[-1] = Contact(trace.limb, trace.part, joined[-1].start, contact.end)
        else:
            joined.append(contact)
    return joined
