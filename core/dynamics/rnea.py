"""Inverse dynamics of a tree of links, by the recursive Newton-Euler algorithm (RNEA; Shaw, section 6.1, figure 5).

It uses world-space 3-vectors where Shaw has spatial vectors. Arrays are batched over samples, and may be duals.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..math import rotations
from ..math.arrays import Floats
from ..math.autodiff import Value, cross, dot, rotate, stack, transposed


@dataclass(frozen=True, eq=False)
class Link:
    """A revolute joint, or a prismatic one if it `slides`, and the rigid body on it. A ball joint is three links.

    With every coordinate at 0, all links have the world's axes. `origin` is relative to the parent's origin,
    the centre of mass `centre` is relative to `origin`, and `inertia` is about `centre`.
    """

    parent: int
    origin: Floats
    axis: Floats
    slides: bool = False
    mass: float = 0.0
    centre: Floats = field(default_factory=lambda: np.zeros(3))
    inertia: Floats = field(default_factory=lambda: np.zeros((3, 3)))


class LinkPose(NamedTuple):
    """A link's rotation (samples, 3, 3), and its origin and joint axis (samples, 3) in the world."""

    link_to_world: Value
    origin: Value
    axis: Value

    def point(self, local: Floats) -> Value:
        return self.origin + rotate(self.link_to_world, local)


class ExternalForce(NamedTuple):
    """A force on a link and its point of application, both (samples, 3) in the world."""

    link: int
    position: Value
    force: Value


def link_poses(links: Sequence[Link], coordinates: Value) -> list[LinkPose]:
    """Forward kinematics of `coordinates` (samples, links). The world's pose is appended, to serve as parent -1."""
    count, planar = len(coordinates), _common_hinge_axis(links) is not None
    poses = [LinkPose(np.tile(np.eye(3), (count, 1, 1)), np.zeros((count, 3)), None)] * (len(links) + 1)
    for index, link in enumerate(links):
        parent, coordinate = poses[link.parent], coordinates[:, index, None]
        axis = np.tile(link.axis, (count, 1)) if planar and not link.slides else rotate(parent.link_to_world, link.axis)
        origin = parent.point(link.origin) if link.origin.any() else parent.origin
        if link.slides:
            poses[index] = LinkPose(parent.link_to_world, origin + axis * coordinate, axis)
        else:
            skew, angle = rotations.skew(link.axis), coordinate[..., None]
            link_to_parent = np.eye(3) + np.sin(angle) * skew + (1 - np.cos(angle)) * (skew @ skew)
            poses[index] = LinkPose(parent.link_to_world @ link_to_parent, origin, axis)
    return poses


def inverse_dynamics(
    links: Sequence[Link],
    poses: Sequence[LinkPose],
    velocities: Value,
    accelerations: Value,
    gravity: Floats,
    external_forces: Iterable[ExternalForce] = (),
) -> Value:
    """(samples, links): the generalised forces, a torque for each revolute joint and a force for each prismatic one."""
    normal = _common_hinge_axis(links)
    if normal is None:
        forces, moments = _forward_recursion(links, poses, velocities, accelerations, gravity)
    else:
        forces, moments = _planar_forward_recursion(normal, links, poses, velocities, accelerations, gravity)
    for link, position, force in external_forces:
        forces[link] = forces[link] - force
        moments[link] = moments[link] - _moment(position, force, normal)
    return _backward_recursion(links, poses, forces, moments, normal)


def _forward_recursion(
    links: Sequence[Link], poses: Sequence[LinkPose], velocities: Value, accelerations: Value, gravity: Floats
) -> tuple[list[Value], list[Value]]:
    """Step 1, from the root outwards: the net force on each link, and the net moment about the world's origin.

    `omega` and `alpha` are a link's angular velocity and acceleration, and `linear` is its origin's acceleration.
    """

    def acceleration_at(arm: Value, omega: Value, alpha: Value, linear: Value) -> Value:
        return linear + cross(alpha, arm) + cross(omega, cross(omega, arm))

    zero, count = np.zeros((len(velocities), 3)), len(links) + 1
    # Gravity enters as an upward acceleration of the world.
    motions, forces, moments = [(zero, zero, zero - gravity)] * count, [zero] * count, [zero] * count
    for index, (link, pose) in enumerate(zip(links, poses, strict=False)):
        omega, alpha, linear = motions[link.parent]
        velocity, acceleration = pose.axis * velocities[:, index, None], pose.axis * accelerations[:, index, None]
        if pose.origin is not poses[link.parent].origin:
            linear = acceleration_at(pose.origin - poses[link.parent].origin, omega, alpha, linear)
        if link.slides:
            linear = linear + acceleration + 2 * cross(omega, velocity)
        else:
            omega, alpha = omega + velocity, alpha + acceleration + cross(omega, velocity)
        motions[index] = omega, alpha, linear
        if link.mass:
            arm = rotate(pose.link_to_world, link.centre)
            inertia = pose.link_to_world @ link.inertia @ transposed(pose.link_to_world)
            forces[index] = link.mass * acceleration_at(arm, omega, alpha, linear)
            about_centre = rotate(inertia, alpha) + cross(omega, rotate(inertia, omega))
            moments[index] = about_centre + cross(pose.origin + arm, forces[index])
    return forces, moments


def _planar_forward_recursion(
    normal: Floats,
    links: Sequence[Link],
    poses: Sequence[LinkPose],
    velocities: Value,
    accelerations: Value,
    gravity: Floats,
) -> tuple[list[Value], list[Value]]:
    """Step 1 where every hinge is along `normal`. Angular quantities are then scalars, for a third of the work."""
    across = rotations.skew(normal).T  # `arm @ across` is normal x arm

    def acceleration_at(arm: Value, omega: Value, alpha: Value, linear: Value) -> Value:
        return linear + alpha * (arm @ across) + omega * omega * (arm @ (across @ across))

    zero, count = np.zeros((len(velocities), 1)), len(links) + 1
    motions = [(zero, zero, zero - gravity)] * count
    forces, moments = [np.zeros((len(zero), 3))] * count, [zero[:, 0]] * count
    for index, (link, pose) in enumerate(zip(links, poses, strict=False)):
        omega, alpha, linear = motions[link.parent]
        velocity, acceleration = velocities[:, index, None], accelerations[:, index, None]
        if omega is not zero and pose.origin is not poses[link.parent].origin:
            linear = acceleration_at(pose.origin - poses[link.parent].origin, omega, alpha, linear)
        if link.slides:
            coriolis = 0.0 if omega is zero else 2 * omega * velocity * (pose.axis @ across)
            linear = linear + pose.axis * acceleration + coriolis
        else:
            omega, alpha = omega + velocity, alpha + acceleration
        motions[index] = omega, alpha, linear
        if link.mass:
            arm = rotate(pose.link_to_world, link.centre)
            forces[index] = link.mass * acceleration_at(arm, omega, alpha, linear)
            about_centre = normal @ link.inertia @ normal * alpha[:, 0]
            moments[index] = about_centre + dot((pose.origin + arm) @ across, forces[index])
    return forces, moments


def _backward_recursion(
    links: Sequence[Link], poses: Sequence[LinkPose], forces: list[Value], moments: list[Value], normal: Floats | None
) -> Value:
    """Step 2, from the leaves inwards: sums each subtree's forces and moments in place, and projects on its joint."""
    generalised_forces = []
    for index in reversed(range(len(links))):
        link, pose, force, moment = links[index], poses[index], forces[index], moments[index]
        if link.slides:
            generalised_forces.append(dot(pose.axis, force))
        else:
            torque = moment - _moment(pose.origin, force, normal)
            generalised_forces.append(dot(pose.axis, torque) if normal is None else torque)
        if link.parent >= 0:
            forces[link.parent], moments[link.parent] = forces[link.parent] + force, moments[link.parent] + moment
    return stack(generalised_forces[::-1])


def _moment(position: Value, force: Value, normal: Floats | None) -> Value:
    """A force's moment about the world's origin: a vector, or its component along `normal` if there is one."""
    return cross(position, force) if normal is None else dot(position @ rotations.skew(normal).T, force)


def _common_hinge_axis(links: Sequence[Link]) -> Floats | None:
    axes = np.array([link.axis for link in links if not link.slides])
    return axes[0] if len(axes) and (axes == axes[0]).all() else None
