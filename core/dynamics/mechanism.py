"""A rig as a tree of rigid links (Shaw, section 6.2), and conversion between channels and generalised coordinates."""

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
from .synthesis_tuning import TUNING


class JointType(NamedTuple):
    kind: str = "auto"  # or "ball", "hinge", "slide" or "fixed"
    axis: int = 0  # of a hinge or a slide: 0, 1 or 2 for the bone's X, Y or Z


class LinkPoint(NamedTuple):
    link: int
    local: Floats  # in the link's space, in problem units


class Mechanism:
    """Every coordinate is 0 on the first frame. With a `normal`, the motion is planar and every hinge is along it."""

    def __init__(
        self, motion: Motion, segments: Sequence[Segment], joint_types: Mapping[int, JointType], normal: Floats | None
    ) -> None:
        self.motion, self.segments, self.normal = motion, segments, normal
        self._first_pose = forward_kinematics(motion.skeleton, motion.channels.take(slice(1)))
        bodies = rigid_bodies(motion, segments, slice(1))
        diagonal = float(norm(np.ptp(bodies.ends[0].reshape(-1, 3), axis=0)))
        self.size = max([diagonal, *(segment.radius for segment in segments)])
        self.links: list[Link] = []
        self.joints: dict[int, range] = {}  # the links of each bone that moves, parents first
        self._origins: dict[int, Floats] = {-1: np.zeros(3)}  # of each link, in the world on the first frame
        self._free_root_links = range(0)
        for joint, joint_type in self._moving_joints(joint_types).items():
            self._add_joint(joint, joint_type)
        mass = sum(segment.mass for segment in segments)
        for segment, centre, inertia in zip(segments, bodies.centres[0], bodies.inertias[0], strict=True):
            self._add_mass(self._to_link(segment.joint, centre), segment.mass / mass, inertia / mass / self.size**2)

    @property
    def muscled(self) -> list[int]:
        """The links that have muscles: all but those of a free root."""
        return list(range(len(self._free_root_links), len(self.links)))

    def link_of(self, joint: int) -> int:
        """The link that a bone is fixed to, or -1 for the world."""
        moving = [ancestor for ancestor in self.motion.skeleton.lineage(joint) if ancestor in self.joints]
        return self.joints[moving[-1]][-1] if moving else -1

    def link_point(self, point: Point) -> LinkPoint:
        return self._to_link(point.joint, self._first_pose.locate([point])[0, 0])

    def sole(self, joint: int) -> list[LinkPoint]:
        """A bone's contact points, level in the rest pose: front and back, and in 3D left and right too."""
        skeleton, bone_to_world = self.motion.skeleton, self._first_pose.bone_to_world[0]
        leg = next((leg for leg in self.motion.character.legs if leg.end in skeleton.lineage(joint)), None)
        joint = leg.foot if leg else joint
        points = list(leg.sole.values())[::-1] if leg else [Point(joint), skeleton.point(joint, 1.0)]
        rest_to_world = bone_to_world[0] @ skeleton.rest_to_armature
        positions = np.array([rest_to_world[point.joint] @ (*point.local, 1) for point in points])[:, :3]
        radii = [segment.radius for segment in self.segments if segment.joint == joint]
        radius = max(radii, default=TUNING.sole_radius * self.size)
        span = (positions[0] - positions[-1]) * (1, 1, 0)
        if self.normal is None:
            forward = unit(span) if norm(span) > 1e-3 * radius else np.eye(3)[1]
        else:
            forward = cross(self.normal, UP)
        to_front, to_left = forward * (abs(span @ forward) / 2 + radius), cross(UP, forward) * radius
        offsets = [to_front, -to_front, to_left, -to_left]
        if leg and leg.toe:  # all but the heel lie along the ball of the foot, which it can roll onto
            offsets = [span / 2, -unit(span) * norm(to_front), span / 2 + to_left, span / 2 - to_left]
        offsets = offsets[: 4 if self.normal is None else 2]
        centre = np.append(positions[:, :2].mean(axis=0), positions[:, 2].min())
        rest_to_posed = bone_to_world[joint] @ np.linalg.inv(rest_to_world[joint])
        return [self._to_link(joint, (rest_to_posed @ (*(centre + offset), 1))[:3]) for offset in offsets]

    def coordinates(self, motion: Motion) -> Floats:
        """(frames, links): the generalised coordinates that come nearest to a motion of the same rig."""
        poser, coordinates = Poser(motion, self.joints), np.zeros((len(motion), len(self.links)))
        axes, heads = poser.axes(list(self.joints)), poser.heads(list(self.joints)) / self.size
        link_to_world = axes @ np.linalg.inv(axes[0])
        for column, links in enumerate(self.joints.values()):
            first_link = self.links[links.start]
            parent = link_poses(self.links[: links.start], coordinates)[first_link.parent]
            world_to_parent = parent.link_to_world.swapaxes(1, 2)
            offset = np.einsum("fij,fj->fi", world_to_parent, heads[:, column] - parent.point(first_link.origin))
            for link in (link for link in links if self.links[link].slides):
                coordinates[:, link] = dot(offset, self.links[link].axis)
            if hinges := [link for link in links if not self.links[link].slides]:
                hinge_axes = np.array([self.links[link].axis for link in hinges])
                coordinates[:, hinges] = _hinge_angles(world_to_parent @ link_to_world[:, column], hinge_axes)
        return coordinates

    def channels(self, coordinates: Floats) -> Channels:
        """The inverse of `coordinates`. A bone with no link keeps its keys, unless a link or a mass depends on it."""
        motion, poses = self.motion, link_poses(self.links, coordinates)
        rigid = motion.skeleton.with_ancestors([*self.joints, *(segment.joint for segment in self.segments)])
        first_frame = motion.channels.take(np.zeros(len(motion), int))
        poser = Poser(replace(motion, channels=motion.channels.with_joints(rigid, first_frame)), self.joints)
        for (joint, links), axes in zip(self.joints.items(), poser.axes(list(self.joints))[0], strict=True):
            poser.orient([joint], (poses[links[-1]].link_to_world @ axes)[:, None])
            if any(self.links[link].slides for link in links):
                poser.translate(joint, poses[links[-1]].origin * self.size - poser.heads([joint])[:, 0])
        return poser.channels

    def bend_ranges(self) -> dict[int, tuple[float, float]]:
        """The minimum and maximum coordinate of each link that is a knee or an elbow."""
        limbs = [limb for limb in self.motion.character.limbs if limb.hinge]
        limbs = [limb for limb in limbs if len(self.joints.get(limb.middle, ())) == 1]
        min_bend, max_bend = self.motion.character.joint_ranges.bend
        ranges = {}
        for limb, bend in zip(limbs, bend_angles(self.motion, limbs)[0] if limbs else (), strict=True):
            link = self.joints[limb.middle][0]
            alignment = float(self.links[link].axis @ self._limb_hinge_axis(limb.middle))
            if abs(alignment) > TUNING.min_hinge_alignment:
                low, high = sorted(np.sign(alignment) * (np.array([min(min_bend, bend), max_bend]) - bend))
                ranges[link] = low, high
        return ranges

    def _moving_joints(self, joint_types: Mapping[int, JointType]) -> dict[int, JointType]:
        """The root and its descendants that have a given type, or have mass and are not tips, less any "fixed"."""
        skeleton, root = self.motion.skeleton, self.motion.character.root
        roles = joint_roles(skeleton, self.motion.character)
        with_mass = {segment.joint for segment in self.segments if roles[segment.joint] != JointRole.TIP}
        joints = sorted(joint for joint in {root, *with_mass, *joint_types} if root in skeleton.lineage(joint))
        types = {joint: joint_types.get(joint, JointType()) for joint in joints}
        return {joint: joint_type for joint, joint_type in types.items() if joint_type.kind != "fixed"}

    def _add_joint(self, joint: int, joint_type: JointType) -> None:
        """Appends a bone's prismatic links and then its revolute ones, as yet without mass."""
        is_root, normal, (kind, axis_index) = joint == self.motion.character.root, self.normal, joint_type
        bone_axes = unit(self._first_pose.bone_to_world[0, joint, :3, :3].T)
        is_free = is_root and kind == "auto"
        slides: Sequence[Floats] = [bone_axes[axis_index]] if kind == "slide" else []
        if is_free:
            slides = list(np.eye(3)) if normal is None else [cross(normal, UP), UP]
        # The middle Euler angle must stay under 90 degrees (gimbal lock), so a root uses it for roll, about Y.
        hinges = [UP, np.eye(3)[1], np.eye(3)[0]] if is_root else list(bone_axes)
        if kind == "slide":
            hinges = []
        elif normal is not None:
            hinges = [normal]
        elif kind == "hinge":
            hinges = [bone_axes[axis_index]]
        elif kind == "auto" and self._limb_hinge_axis(joint).any():
            hinges = [self._limb_hinge_axis(joint)]

        start, parent, origin = len(self.links), self.link_of(joint), self._first_pose.heads[0, joint] / self.size
        for index, axis in enumerate([*slides, *hinges]):
            self.links.append(Link(parent, origin - self._origins[parent], axis, slides=index < len(slides)))
            parent = len(self.links) - 1
            self._origins[parent] = origin
        self.joints[joint] = range(start, len(self.links))
        if is_free:
            self._free_root_links = self.joints[joint]

    def _limb_hinge_axis(self, joint: int) -> Floats:
        """A knee's or an elbow's axis in the world on the first frame. Zero for any other joint."""
        hinges = (limb.hinge for limb in self.motion.character.limbs if limb.middle == joint and limb.hinge)
        return unit(self._first_pose.rotation_axes([joint])[0, 0] @ next(hinges, np.zeros(3)))

    def _to_link(self, joint: int, position: Floats) -> LinkPoint:
        """The point of a bone's link that is at a world `position` on the first frame."""
        link = self.link_of(joint)
        return LinkPoint(link, position / self.size - self._origins[link])

    def _add_mass(self, centre: LinkPoint, mass: float, inertia: Floats) -> None:
        """Merges a rigid body into a link, by the parallel axis theorem."""
        if centre.link < 0:
            return
        link = self.links[centre.link]
        total, offset = link.mass + mass, centre.local - link.centre
        transfer = link.mass * mass / total * (offset @ offset * np.eye(3) - np.outer(offset, offset))
        inertia = link.inertia + inertia + transfer
        self.links[centre.link] = replace(link, mass=total, centre=link.centre + offset * mass / total, inertia=inertia)


def _hinge_angles(link_to_parent: Floats, axes: Floats) -> Floats:
    """(frames, axes): a rotation's continuous twist about one axis, or its Euler angles about three orthogonal ones."""
    if len(axes) == 1:
        quaternions = rotations.continuous_signs(rotations.from_matrix(link_to_parent), rotations.IDENTITY)
        twists = 2 * np.arctan2(quaternions[:, 1:] @ axes[0], quaternions[:, 0])
        return np.asarray(np.unwrap(twists, period=4 * np.pi)[:, None])
    # "ZYX" applies Z first, which makes X the outermost rotation, as the first link is.
    eulers = rotations.continuous_eulers(rotations.from_matrix(axes @ link_to_parent @ axes.T), "ZYX", np.zeros(3))
    return np.asarray(np.sign(np.linalg.det(axes)) * eulers)
