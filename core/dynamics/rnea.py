"""Rigid bodies in a tree, and the forces that a motion of them takes. All is batched over time, and runs on duals."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..math import rotations
from ..math.arrays import Floats
from ..math.autodiff import Value, cross, dot, rotate, stack, transposed


@dataclass(frozen=True, eq=False)
class Link:
    """A hinge or a slide, and the body that it carries. A ball joint is three hinges.

    With every coordinate at 0, all links have the world's axes. `origin` is from the parent's origin,
    `centre` from its own, and `inertia` is about `centre`.
    """

    parent: int
    origin: Floats
    axis: Floats
    slides: bool = False
    mass: float = 0.0
    centre: Floats = field(default_factory=lambda: np.zeros(3))
    inertia: Floats = field(default_factory=lambda: np.zeros((3, 3)))


class LinkPose(NamedTuple):
    """A link in the world: its turn (samples, 3, 3), and its origin and its joint's axis (samples, 3)."""

    turn: Value
    origin: Value
    axis: Value

    def point(self, local: Floats) -> Value:
        return self.origin + rotate(self.turn, local)


class ExternalForce(NamedTuple):
    """A force (samples, 3) on a link from outside, at a place in the world."""

    link: int
    place: Value
    force: Value


def link_poses(links: Sequence[Link], coordinates: Value) -> list[LinkPose]:
    """`coordinates` is (samples, links). The world comes last, so that the parent -1 finds it."""
    count = len(coordinates)
    world = LinkPose(np.tile(np.eye(3), (count, 1, 1)), np.zeros((count, 3)), None)
    found, level = [world] * (len(links) + 1), _only_axis(links) is not None
    for index, link in enumerate(links):
        parent, amount = found[link.parent], coordinates[:, index, None]
        turn = parent.turn
        axis = np.tile(link.axis, (count, 1)) if level and not link.slides else rotate(turn, link.axis)
        origin = parent.point(link.origin) if link.origin.any() else parent.origin
        if link.slides:
            origin = origin + axis * amount
        else:
            skew, angle = rotations.skew(link.axis), amount[..., None]
            turn = turn @ (np.eye(3) + np.sin(angle) * skew + (1 - np.cos(angle)) * (skew @ skew))
        found[index] = LinkPose(turn, origin, axis)
    return found


def inverse_dynamics(
    links: Sequence[Link],
    pose: Sequence[LinkPose],
    speeds: Value,
    accelerations: Value,
    gravity: Floats,
    pushes: Iterable[ExternalForce] = (),
) -> Value:
    """(samples, links): the torque or force that each joint must give, by the recursive Newton-Euler method."""
    if (normal := _only_axis(links)) is not None:
        return _about_one_axis(normal, links, pose, speeds, accelerations, gravity, pushes)
    still = np.zeros((len(speeds), 3))
    # Gravity is the world accelerating upwards.
    motions = [(still, still, still - gravity)] * (len(links) + 1)
    forces, moments = [still] * (len(links) + 1), [still] * (len(links) + 1)  # about the world's origin
    for index, (link, own) in enumerate(zip(links, pose, strict=False)):
        spin, spin_rate, linear = motions[link.parent]
        rate, growth = own.axis * speeds[:, index, None], own.axis * accelerations[:, index, None]
        if own.origin is not pose[link.parent].origin:
            linear = _further_out(spin, spin_rate, linear, own.origin - pose[link.parent].origin)
        if link.slides:
            linear = linear + growth + 2 * cross(spin, rate)
        else:
            spin, spin_rate = spin + rate, spin_rate + growth + cross(spin, rate)
        motions[index] = spin, spin_rate, linear
        if link.mass:
            arm, inertia = rotate(own.turn, link.centre), own.turn @ link.inertia @ transposed(own.turn)
            forces[index] = link.mass * _further_out(spin, spin_rate, linear, arm)
            moments[index] = (
                rotate(inertia, spin_rate) + cross(spin, rotate(inertia, spin)) + cross(own.origin + arm, forces[index])
            )
    for push in pushes:
        forces[push.link] = forces[push.link] - push.force
        moments[push.link] = moments[push.link] - cross(push.place, push.force)

    efforts = []
    for index in reversed(range(len(links))):
        link, own, force, moment = links[index], pose[index], forces[index], moments[index]
        efforts.append(dot(own.axis, force if link.slides else moment - cross(own.origin, force)))
        if link.parent >= 0:
            forces[link.parent], moments[link.parent] = forces[link.parent] + force, moments[link.parent] + moment
    return stack(efforts[::-1])


def _only_axis(links: Sequence[Link]) -> Floats | None:
    hinges = np.array([link.axis for link in links if not link.slides])
    return hinges[0] if len(hinges) and (hinges == hinges[0]).all() else None


def _about_one_axis(
    normal: Floats,
    links: Sequence[Link],
    pose: Sequence[LinkPose],
    speeds: Value,
    accelerations: Value,
    gravity: Floats,
    pushes: Iterable[ExternalForce],
) -> Value:
    """The same where all hinges are parallel. Spins and moments are then numbers, which is a third of the work."""
    across, still = rotations.skew(normal).T, np.zeros((len(speeds), 1))  # `arm @ across` is normal x arm

    def further_out(spin: Value, spin_rate: Value, linear: Value, arm: Value) -> Value:
        return linear + spin_rate * (arm @ across) + spin * spin * (arm @ (across @ across))

    motions = [(still, still, still - gravity)] * (len(links) + 1)
    forces, moments = [0 * (still - gravity)] * (len(links) + 1), [still[:, 0]] * (len(links) + 1)
    for index, (link, own) in enumerate(zip(links, pose, strict=False)):
        (spin, spin_rate, linear), rate, growth = (
            motions[link.parent],
            speeds[:, index, None],
            accelerations[:, index, None],
        )
        if spin is not still and own.origin is not pose[link.parent].origin:
            linear = further_out(spin, spin_rate, linear, own.origin - pose[link.parent].origin)
        if link.slides:
            linear = linear + own.axis * growth + (0.0 if spin is still else 2 * spin * rate * (own.axis @ across))
        else:
            spin, spin_rate = spin + rate, spin_rate + growth
        motions[index] = spin, spin_rate, linear
        if link.mass:
            arm = rotate(own.turn, link.centre)
            forces[index] = link.mass * further_out(spin, spin_rate, linear, arm)
            moments[index] = normal @ link.inertia @ normal * spin_rate[:, 0] + dot(
                (own.origin + arm) @ across, forces[index]
            )
    for push in pushes:
        forces[push.link] = forces[push.link] - push.force
        moments[push.link] = moments[push.link] - dot(push.place @ across, push.force)

    efforts = []
    for index in reversed(range(len(links))):
        link, own, force, moment = links[index], pose[index], forces[index], moments[index]
        efforts.append(dot(own.axis, force) if link.slides else moment - dot(own.origin @ across, force))
        if link.parent >= 0:
            forces[link.parent], moments[link.parent] = forces[link.parent] + force, moments[link.parent] + moment
    return stack(efforts[::-1])


def _further_out(spin: Value, spin_rate: Value, linear: Value, arm: Value) -> Value:
    """The acceleration of a point of a body, from that of another."""
    return linear + cross(spin_rate, arm) + cross(spin, cross(spin, arm))
