"""A rig as a tree of links, and the way between its channels and the links' coordinates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.forward_kinematics import forward_kinematics
from ..kinematics.poser import Poser
from ..kinematics.skeleton import Point
from ..math import rotations
from ..math.arrays import UP, Floats, cross, dot, norm, unit
from ..model.hinge_limits import bend_angles
from ..model.joint_roles import JointRole, joint_roles
from ..model.motion import Motion
from ..model.segments import Segment, rigid_bodies
from .rnea import Link, link_poses

_SOLE_JOINTS = 0.03  # leg lengths from a foot's joints to its edge
_STRAIGHTEST, _MOST_FOLDED = np.radians([4, 150])


class JointType(NamedTuple):
    """`kind` is "auto", "ball", "hinge", "slide" or "fixed". `axis` is the bone's own, from 0 for X."""

    kind: str = "auto"
    axis: int = 0


class LinkPoint(NamedTuple):
    """A place on a link, in its space."""

    link: int
    local: Floats


class Mechanism:
    """Every coordinate is 0 on the first frame. With a `normal`, all moves in the plane across it."""

    def __init__(
        self, motion: Motion, segments: Sequence[Segment], jointings: Mapping[int, JointType], normal: Floats | None
    ) -> None:
        self.motion, self.segments, self.normal = motion, segments, normal
        self._first = forward_kinematics(motion.skeleton, motion.channels.take(slice(1)))
        solids = rigid_bodies(motion, segments, slice(1))
        self.size = max([float(norm(np.ptp(solids.ends[0].reshape(-1, 3), axis=0))), *(own.radius for own in segments)])
        self.mass = sum(own.mass for own in segments)
        self.links: list[Link] = []
        self.joints: dict[int, range] = {}  # the links of each bone that moves, parents first
        self._origins: dict[int, Floats] = {-1: np.zeros(3)}
        self._free_root = range(0)
        for joint, jointing in self._jointed(jointings).items():
            self._add(joint, jointing)
        for segment, centre, inertia in zip(segments, solids.centres[0], solids.inertias[0], strict=True):
            self._load(
                self._spot_at(segment.joint, centre), segment.mass / self.mass, inertia / self.mass / self.size**2
            )

    @property
    def muscled(self) -> list[int]:
        """The links that have muscles: all but those of a free root."""
        return list(range(len(self._free_root), len(self.links)))

    def link_of(self, joint: int) -> int:
        """The link that carries a bone, or -1 for the world."""
        return next(
            (self.joints[own][-1] for own in self.motion.skeleton.lineage(joint)[::-1] if own in self.joints), -1
        )

    def spot(self, point: Point) -> LinkPoint:
        return self._spot_at(point.joint, self._first.locate([point])[0, 0])

    def sole(self, joint: int) -> list[LinkPoint]:
        """The front and the back of what a bone stands on at rest, and then in 3D its left and right."""
        motion, skeleton = self.motion, self.motion.skeleton
        limb = next((own for own in motion.anatomy.legs if own.end in skeleton.lineage(joint)), None)
        joint = limb.foot if limb else joint
        points = list(limb.sole.values())[::-1] if limb else [Point(joint), skeleton.point(joint, 1.0)]
        at_rest = self._first.bone_to_world[0, 0] @ skeleton.rest_to_armature
        places = np.array([at_rest[point.joint] @ (*point.local, 1) for point in points])[:, :3]
        radius = max([own.radius for own in self.segments if own.joint == joint] or [_SOLE_JOINTS * self.size])
        along = (places[0] - places[-1]) * (1, 1, 0)
        ahead = (
            cross(self.normal, UP)
            if self.normal is not None
            else unit(along)
            if norm(along) > 1e-3 * radius
            else np.eye(3)[1]
        )
        middle = np.append(places[:, :2].mean(axis=0), places[:, 2].min())
        reach = ahead * (abs(along @ ahead) / 2 + radius), cross(UP, ahead) * radius
        to_first = self._first.bone_to_world[0, joint] @ np.linalg.inv(at_rest[joint])
        corners = [middle + sign * way for way in reach[: 1 + (self.normal is None)] for sign in (1, -1)]
        return [self._spot_at(joint, (to_first @ (*corner, 1))[:3]) for corner in corners]

    def coordinates(self, motion: Motion) -> Floats:
        """(frames, links): as near as the joints can come to a motion of the same rig."""
        poser, found = Poser(motion, self.joints), np.zeros((len(motion), len(self.links)))
        axes, heads = poser.axes(list(self.joints)), poser.heads(list(self.joints)) / self.size
        turns = axes @ np.linalg.inv(axes[0])
        for column, own in enumerate(self.joints.values()):
            parent = link_poses(self.links[: own.start], found)[self.links[own.start].parent]
            back = parent.turn.swapaxes(1, 2)
            move = np.einsum("fij,fj->fi", back, heads[:, column] - parent.point(self.links[own.start].origin))
            hinges = [link for link in own if not self.links[link].slides]
            for link in (link for link in own if self.links[link].slides):
                found[:, link] = dot(move, self.links[link].axis)
            if hinges:
                found[:, hinges] = _angles(
                    back @ turns[:, column], np.array([self.links[link].axis for link in hinges])
                )
        return found

    def channels(self, coordinates: Floats) -> Channels:
        """Bones that have no joint keep the source's keys, unless they lie between two that do."""
        motion, pose = self.motion, link_poses(self.links, coordinates)
        rigid = motion.skeleton.with_ancestors([*self.joints, *(own.joint for own in self.segments)])
        poser = Poser(
            replace(
                motion, channels=motion.channels.with_joints(rigid, motion.channels.take(np.zeros(len(motion), int)))
            ),
            self.joints,
        )
        for (joint, own), axes in zip(self.joints.items(), poser.axes(list(self.joints))[0], strict=True):
            poser.orient([joint], (pose[own[-1]].turn @ axes)[:, None])
            if any(self.links[link].slides for link in own):
                poser.translate(joint, pose[own[-1]].origin * self.size - poser.heads([joint])[:, 0])
        return poser.channels

    def bends(self) -> dict[int, tuple[float, float]]:
        """The range of each link that is a knee or an elbow."""
        limbs = [
            limb for limb in self.motion.anatomy.limbs if limb.hinge and len(self.joints.get(limb.middle, ())) == 1
        ]
        found = {}
        for limb, bend in zip(limbs, bend_angles(self.motion, limbs)[0] if limbs else (), strict=True):
            link = self.joints[limb.middle][0]
            if abs(sense := float(self.links[link].axis @ self._hinge(limb.middle))) > 0.7:
                low, high = sorted(np.sign(sense) * (np.array([min(_STRAIGHTEST, bend), _MOST_FOLDED]) - bend))
                found[link] = low, high
        return found

    def _jointed(self, given: Mapping[int, JointType]) -> dict[int, JointType]:
        skeleton, anatomy = self.motion.skeleton, self.motion.anatomy
        roles, heavy = joint_roles(skeleton, anatomy), {own.joint for own in self.segments}
        moving = {joint for joint in heavy if roles[joint] != JointRole.TIP} | {anatomy.root} | given.keys()
        kinds = {joint: given.get(joint, JointType()) for joint in sorted(moving)}
        return {
            joint: own
            for joint, own in kinds.items()
            if own.kind != "fixed" and anatomy.root in skeleton.lineage(joint)
        }

    def _add(self, joint: int, jointing: JointType) -> None:
        is_root, normal = joint == self.motion.anatomy.root, self.normal
        own_axes = unit(self._first.bone_to_world[0, joint, :3, :3].T)
        free = is_root and jointing.kind == "auto"
        slides: Sequence[Floats] = [own_axes[jointing.axis]] if jointing.kind == "slide" else []
        if free:
            slides = list(np.eye(3)) if normal is None else [cross(normal, UP), UP]
        # The middle one of three turns cannot pass a right angle, so it is the roll.
        hinges = [UP, np.eye(3)[1], np.eye(3)[0]] if is_root else list(own_axes)
        if jointing.kind == "slide":
            hinges = []
        elif normal is not None:
            hinges = [normal]
        elif jointing.kind == "hinge":
            hinges = [own_axes[jointing.axis]]
        elif jointing.kind == "auto" and self._hinge(joint).any():
            hinges = [self._hinge(joint)]

        start, parent, origin = len(self.links), self.link_of(joint), self._first.heads[0, joint] / self.size
        for number, axis in enumerate([*slides, *hinges]):
            self.links.append(Link(parent, origin - self._origins[parent], axis, number < len(slides)))
            parent = len(self.links) - 1
            self._origins[parent] = origin
        self.joints[joint] = range(start, len(self.links))
        if free:
            self._free_root = self.joints[joint]

    def _hinge(self, joint: int) -> Floats:
        """A knee's or an elbow's axis in the world, and else zero."""
        hinge = next(
            (limb.hinge for limb in self.motion.anatomy.limbs if limb.middle == joint and limb.hinge), np.zeros(3)
        )
        return unit(self._first.rotation_axes([joint])[0, 0] @ hinge)

    def _spot_at(self, joint: int, place: Floats) -> LinkPoint:
        link = self.link_of(joint)
        return LinkPoint(link, place / self.size - self._origins[link])

    def _load(self, spot: LinkPoint, mass: float, inertia: Floats) -> None:
        if spot.link < 0:
            return
        link = self.links[spot.link]
        total, apart = link.mass + mass, spot.local - link.centre
        inertia = (
            link.inertia + inertia + link.mass * mass / total * (apart @ apart * np.eye(3) - np.outer(apart, apart))
        )
        self.links[spot.link] = replace(link, mass=total, centre=link.centre + apart * mass / total, inertia=inertia)


def _angles(turns: Floats, axes: Floats) -> Floats:
    """(frames, axes): about one axis, or about three square ones in turn."""
    if len(axes) == 1:
        quaternions = rotations.from_axes(turns)
        quaternions = rotations.continuous_signs(quaternions, rotations.IDENTITY)
        return np.asarray(
            np.unwrap(2 * np.arctan2(quaternions[:, 1:] @ axes[0], quaternions[:, 0]), period=4 * np.pi)[:, None]
        )
    # An order of "ZYX" applies Z first, so X is the outermost, as the first link is.
    sense = np.sign(np.linalg.det(axes))
    return np.asarray(
        sense * rotations.continuous_eulers(rotations.from_axes(axes @ turns @ axes.T), "ZYX", np.zeros(3))
    )
