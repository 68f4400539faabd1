"""A control rig, with its deforming body measured, and the way back from that body to its controls."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from bpy.types import Context, Object

from ...core.errors import listed
from ...core.kinematics.channels import Channels
from ...core.kinematics.forward_kinematics import forward_kinematics
from ...core.kinematics.skeleton import OBJECT, Skeleton
from ...core.math.arrays import Ints, norm
from ...core.model.motion import Motion
from ...core.model.retiming import retimed
from ...core.retarget.control_fitting import corrected, reaching
from ...core.retarget.control_roles import ControlRole, find_roles
from ...core.retarget.deform_skeleton import DeformingBody
from ..action.reading import Reading
from . import control_probing

_MOST_ROUNDS = 8
_LOOSE_SHARE = 0.01  # other joints may be where the rig's own IK or spine puts them, unless a limb has flipped
_CLOSE, _TOLERATED = 1e-4, 1e-3  # leg lengths


class Fit(NamedTuple):
    """`motion` is of the whole rig. `misses` gives the leg lengths by which each body joint that matters is off."""

    motion: Motion
    misses: dict[int, float]

    @property
    def worst(self) -> float:
        return max(self.misses.values(), default=0.0)


class Puppet:
    """Made while the rig plays the source. Like a session, it holds no Blender data."""

    def __init__(self, context: Context, rig: Object, reading: Reading, own: Channels) -> None:
        """`own` is what the source keys, on all of the rig's joints."""
        self._rig, self._own, self._first = reading.skeleton, own, reading.frame_range[0]
        self._evaluated = control_probing.played(context, rig, self._rig, range(self._first, self._first + len(own)))
        self.body = DeformingBody(self._rig, control_probing.deforming_joints(rig, self._rig))
        self.channels = self.body.channels(self._evaluated, own)

        keyed = {channel.joint for channel in reading.curves} - {OBJECT}
        bones = {joint: rig.pose.bones[self._rig[joint].name] for joint in range(1, len(self._rig))}
        shaped = {joint for joint, bone in bones.items() if bone.custom_shape}
        spare = shaped or {joint for joint, bone in bones.items() if not bone.constraints}
        # The animator's own controls are tried first, and the rig's others only if those fall short.
        self._ranks = [
            {joint: 2 * (joint in keyed) + (joint in shaped) for joint in tried} for tried in (keyed, keyed | spare)
        ]
        self._roles: list[list[ControlRole]] = []
        self._widest = 0

    def with_controls_named(self, context: Context, rig: Object, source: Motion) -> Motion:
        """The source, in which a control's name stands for the part that it moves."""
        aliases = {
            self._rig[role.control].name: role.limb.middle if role.limb else role.joint
            for role in self._found(context, rig, source, 0)
        }
        return replace(source, skeleton=replace(source.skeleton, aliases=aliases))

    def own(self, source: Motion) -> Channels:
        """The source's keys, on the frames of `source`."""
        return self._own.take(slice(source.first_frame - self._first, None))

    def fit(
        self,
        context: Context,
        rig: Object,
        source: Motion,
        result: Motion,
        write: Callable[[Motion], None] | None,
        also: Iterable[int] = (),
    ) -> Fit:
        """Controls for `result`. With `write` they are tried in Blender, and put right until they fit.

        Without it they are a first guess, which is quick. `also` are further joints that must fit.
        """
        start, rows = self._starting(source, result)
        if not len(rows):
            return Fit(start, {})
        wanted = forward_kinematics(result.skeleton, result.channels.take(rows)).bone_to_armature
        guess = self._evaluated[source.first_frame - self._first + np.round(result.source_rows[rows]).astype(int)]
        if write and result.timing is not None:  # between frames, only Blender knows where the rig is
            write(start)
            guess = control_probing.played(context, rig, self._rig, (result.first_frame + rows).tolist())
        anatomy, best = source.anatomy, None
        judged = {anatomy.root, *also, *(point.joint for limb in anatomy.limbs for point in limb.sole.values())} - {
            OBJECT
        }
        leg = anatomy.leg_length / np.cbrt(abs(np.linalg.det(result.placement)))

        for width in range(len(self._ranks)) if write else [self._widest]:
            roles, motion, evaluated, last = self._found(context, rig, source, width), start, guess, np.inf
            posed = {role.joint for role in roles if role.turns and not role.limb}
            turned = [limb for limb in anatomy.limbs if {limb.upper, limb.middle} <= posed]
            for round_ in range(_MOST_ROUNDS):
                # By the third round the trunk is as near as it will come.
                aim = (
                    reaching(wanted, evaluated[:, self.body.joints], turned, result.skeleton) if round_ > 1 else wanted
                )
                channels = corrected(
                    self._rig, self.body, roles, motion.channels, rows, evaluated, aim, first=not round_
                )
                motion = replace(motion, channels=channels)
                if write is None:
                    return Fit(motion, {})
                write(motion)
                evaluated = control_probing.played(context, rig, self._rig, (result.first_frame + rows).tolist())
                apart = norm(evaluated[..., :3, 3][:, self.body.joints] - wanted[..., :3, 3]).max(axis=0) / leg
                fit = Fit(
                    motion,
                    {
                        joint: float(apart[joint]) * (1 if joint in judged else _LOOSE_SHARE)
                        for joint in range(1, len(apart))
                    },
                )
                if best is None or fit.worst < best.worst:
                    best, self._widest = fit, width
                if fit.worst < _CLOSE or (round_ > 2 and fit.worst > 0.8 * last):
                    break
                last = fit.worst
            if best and best.worst < _TOLERATED:
                break
        assert best is not None
        return best

    def _starting(self, source: Motion, result: Motion) -> tuple[Motion, Ints]:
        """The source's keys in the result's time, and the rows on which the body has changed."""
        whole = replace(source, skeleton=self._rig, channels=self.own(source), contacts=(), relocated=False)
        if result.timing is None:
            old, new = source.channels, result.channels
            changes = norm(new.rotations - old.rotations) + norm(new.locations - old.locations)
            rows = np.flatnonzero(changes[:, 1:].any(axis=1))
        else:
            whole, rows = replace(retimed(whole, result.timing), timing=result.timing), np.arange(len(result))
        arrays = [own.copy() for own in (whole.channels.locations, whole.channels.rotations, whole.channels.scales)]
        for array, new_array in zip(
            arrays, (result.channels.locations, result.channels.rotations, result.channels.scales), strict=True
        ):
            array[:, OBJECT] = new_array[:, OBJECT]
        return replace(whole, channels=Channels(arrays[0], arrays[1], arrays[2], result.channels.parent_to_world)), rows

    def _found(self, context: Context, rig: Object, source: Motion, width: int) -> list[ControlRole]:
        if width == len(self._roles):
            pose, probes = control_probing.probe(context, rig, self._rig, _most_bent(source), self._ranks[width])
            self._roles.append(find_roles(self.body, source.anatomy, pose, probes))
        return self._roles[width]


def misfit_notes(fit: Fit, skeleton: Skeleton) -> list[str]:
    names = [skeleton[joint].name for joint, miss in sorted(fit.misses.items()) if miss > _TOLERATED]
    return [
        f"The rig's controls cannot make this pose: {listed(names)} would be out of place. "
        "Press Baked Copy for a rig that plays it exactly."
    ] * bool(names)


def _most_bent(motion: Motion) -> int:
    """The frame on which the straightest limb is least straight. IK says little about a straight one."""
    points = [motion.skeleton.point(joint) for limb in motion.anatomy.limbs for joint in (limb.upper, limb.end)]
    if not points:
        return motion.first_frame
    spans = norm(np.diff(motion.track(points).reshape(len(motion), -1, 2, 3), axis=2))[..., 0]
    return motion.first_frame + int(np.argmin((spans / spans.max(axis=0)).max(axis=1)))
