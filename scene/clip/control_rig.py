"""Reads a control rig's deforming body, and fits the rig's controls to an edited motion of that body."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from bpy.types import Context, Object

from ...core.errors import join_names
from ...core.kinematics.channels import Channels
from ...core.kinematics.forward_kinematics import forward_kinematics
from ...core.kinematics.limb import Limb
from ...core.kinematics.skeleton import OBJECT
from ...core.math.arrays import Bools, Floats, Ints, norm
from ...core.model.character import Character
from ...core.model.motion import Motion
from ...core.model.retiming import resample_motion
from ...core.retarget.control_fitting import fit_controls, solve_limbs
from ...core.retarget.control_roles import ControlRole, find_roles
from ...core.retarget.deform_skeleton import DeformingBody, kept_parents
from ..action.reading import ActionSnapshot
from ..rig.armature import control_joints, deforming_joints
from .control_probing import evaluated_poses, probe_controls, switch_values
from .tuning import TUNING


class ControlFit(NamedTuple):
    motion: Motion  # of the whole rig
    distances: Floats  # (frames, body joints): how far each is from its target, in leg lengths
    weights: Floats  # (body joints,): how much that counts

    @property
    def errors(self) -> dict[int, float]:
        """By body joint: its weighted peak distance."""
        return dict(enumerate((self.distances.max(axis=0) * self.weights).tolist()))

    @property
    def max_error(self) -> float:
        return max(self.errors.values())

    @property
    def misplaced(self) -> set[int]:
        return {joint for joint, error in self.errors.items() if error > TUNING.max_error}


class ControlRig:
    """Must be created while the rig plays the source. Holds no Blender data, which undo would free."""

    def __init__(
        self, context: Context, rig: Object, snapshot: ActionSnapshot, keyed_channels: Channels, character: Character
    ) -> None:
        """`keyed_channels` are the source action's. They and `character` are for all of the rig's joints."""
        self._skeleton, self._keyed, self._first_frame = snapshot.skeleton, keyed_channels, snapshot.frame_range[0]
        frames = range(self._first_frame, self._first_frame + len(keyed_channels))
        self._source_poses = evaluated_poses(context, rig, self._skeleton, frames)
        parents = kept_parents(self._skeleton, deforming_joints(rig, self._skeleton), character)
        self.body = DeformingBody(self._skeleton, parents)
        self.channels = self.body.channels(self._source_poses, keyed_channels)

        # Each combination of switches is a set-up, in which the controls have roles of their own.
        switches = switch_values(rig, frames)
        self._setups = np.unique(switches.round(), axis=0, return_inverse=True)[1].reshape(-1)
        self._blending = np.abs(switches - switches.round()).max(axis=1, initial=0.0)

        candidates = control_joints(rig, self._skeleton)
        keyed = {channel.joint for channel in snapshot.curves} - {OBJECT} | (
            candidates & {character.root_bone or OBJECT}
        )
        shaped = {joint for joint in candidates if rig.pose.bones[self._skeleton[joint].name].custom_shape}
        # Two tiers of controls: those that the animator keyed, and the rig's others too if those fall short.
        tiers = keyed, keyed | candidates
        self._ranks = [{joint: 2 * (joint in keyed) + (joint in shaped) for joint in tier} for tier in tiers]
        self._roles: list[dict[int, list[ControlRole]]] = []  # by tier once probed, and by set-up
        self._best_tier = 0

    def with_control_aliases(self, context: Context, rig: Object, source: Motion) -> Motion:
        """`source`, with each control's name as an alias of the body joint that it moves."""
        roles = chain(*self._roles_of(context, rig, source, 0).values())
        aliases = {self._skeleton[role.control].name: role.limb.middle if role.limb else role.joint for role in roles}
        return replace(source, skeleton=replace(source.skeleton, aliases=aliases))

    def keyed_channels(self, source: Motion) -> Channels:
        """The source action's channels, on the frames of `source`."""
        return self._keyed.take(slice(source.first_frame - self._first_frame, None))

    def fit(
        self,
        context: Context,
        rig: Object,
        source: Motion,
        result: Motion,
        write: Callable[[Motion], object] | None,
        goal_joints: Iterable[int] = (),
        *,
        keyed_only: bool = False,
    ) -> ControlFit:
        """Fit the controls to `result` by fixed-point iteration: correct them, `write` them, evaluate in Blender.

        Without `write`, only the first correction is made, which is quick. The errors of the root, the soles and
        `goal_joints` count in full. With `keyed_only`, no control is tried that the source does not key.
        """
        start, rows = self._initial_motion(source, result)
        distances, weights = np.zeros((len(result), len(result.skeleton))), _joint_weights(result, goal_joints)
        if not len(rows):
            return ControlFit(start, distances, weights)

        def evaluate(motion: Motion) -> Floats:
            write(motion)
            return evaluated_poses(context, rig, self._skeleton, (result.first_frame + rows).tolist())

        target = forward_kinematics(result.skeleton, result.channels.take(rows)).bone_to_armature
        source_rows = source.first_frame - self._first_frame + np.round(result.source_rows[rows]).astype(int)
        # A retimed result falls between the source's frames, where only Blender knows the pose.
        start_poses = evaluate(start) if write and result.timing is not None else self._source_poses[source_rows]
        body, best = self.body, None
        leg_length = source.leg_length / np.cbrt(abs(np.linalg.det(result.armature_to_world)))  # in armature space

        for tier in range(1 if keyed_only else len(self._ranks)) if write else [self._best_tier]:
            groups = self._roles_by_rows(self._roles_of(context, rig, source, tier), source_rows)
            motion, poses, last_error = start, start_poses, np.inf
            for iteration in range(1, TUNING.max_iterations + 1):
                for roles, part in groups:
                    motion = self._corrected(motion, roles, rows[part], poses[part], target[part], result, iteration)
                if write is None:
                    return ControlFit(motion, distances, weights)
                poses = evaluate(motion)
                distances[rows] = norm(poses[..., :3, 3][:, body.joints] - target[..., :3, 3]) / leg_length
                fit = ControlFit(motion, distances.copy(), weights)
                if best is None or fit.max_error < best.max_error:
                    best, self._best_tier = fit, tier
                stalled = iteration >= TUNING.min_iterations and fit.max_error > TUNING.stall_ratio * last_error
                if stalled or fit.max_error < TUNING.converged_error:
                    break
                last_error = fit.max_error
            if best and best.max_error < TUNING.max_error:
                break
        assert best is not None
        return best

    def _corrected(
        self,
        motion: Motion,
        roles: list[ControlRole],
        rows: Ints,
        poses: Floats,
        aim: Floats,
        result: Motion,
        iteration: int,
    ) -> Motion:
        """The rig's `motion` after one iteration on `rows`, to take the body from Blender's `poses` to `aim`."""
        if iteration > TUNING.trunk_iterations:
            aim = solve_limbs(aim, poses[:, self.body.joints], _fk_limbs(roles, result), result.skeleton)
        channels = fit_controls(
            self._skeleton, self.body, roles, motion.channels, rows, poses, aim, first=iteration == 1
        )
        return replace(motion, channels=channels)

    def _initial_motion(self, source: Motion, result: Motion) -> tuple[Motion, Ints]:
        """The source's controls with the result's timing and object transform, and the rows where the body changed."""
        keyed, old, new = self.keyed_channels(source), source.channels, result.channels
        motion = replace(source, skeleton=self._skeleton, channels=keyed, contacts=(), relocated=False)
        if result.timing is None:
            changes = norm(new.rotations - old.rotations) + norm(new.locations - old.locations)
            rows = np.flatnonzero(changes[:, 1:].any(axis=1))
        else:
            motion, rows = replace(resample_motion(motion, result.timing), timing=result.timing), np.arange(len(result))
        controls = motion.channels
        locations, quaternions, scales = controls.locations.copy(), controls.rotations.copy(), controls.scales.copy()
        for array, edited in ((locations, new.locations), (quaternions, new.rotations), (scales, new.scales)):
            array[:, OBJECT] = edited[:, OBJECT]
        return replace(motion, channels=Channels(locations, quaternions, scales, new.parent_to_world)), rows

    def _roles_of(self, context: Context, rig: Object, source: Motion, tier: int) -> dict[int, list[ControlRole]]:
        """By set-up. Each is probed where it is least blended with another, and there where the limbs are most bent."""
        if tier == len(self._roles):
            own, roles = slice(source.first_frame - self._first_frame, None), {}
            for setup in np.unique(self._setups[own]).tolist():
                blending = np.where(self._setups[own] == setup, self._blending[own], np.inf)
                frame = most_bent_frame(source, blending <= blending.min() + TUNING.switch_tolerance)
                pose, probes = probe_controls(context, rig, self._skeleton, frame, self._ranks[tier])
                roles[setup] = find_roles(self.body, source.character, pose, probes)
            self._roles.append(roles)
        return self._roles[tier]

    def _roles_by_rows(
        self, roles: dict[int, list[ControlRole]], source_rows: Ints
    ) -> list[tuple[list[ControlRole], Ints]]:
        """Roles, and the indices into `source_rows` that they hold for. In a blend, the controls of all set-ups act."""
        setups, is_blend = self._setups[source_rows], self._blending[source_rows] > TUNING.switch_tolerance
        groups = []
        for setup, own in roles.items():
            by_control = {role.control: role for role in chain(*roles.values(), own)}
            groups.append((own, np.flatnonzero((setups == setup) & ~is_blend)))
            groups.append((list(by_control.values()), np.flatnonzero((setups == setup) & is_blend)))
        return [(acting, part) for acting, part in groups if len(part)]


def _joint_weights(result: Motion, goal_joints: Iterable[int]) -> Floats:
    character, weights = result.character, np.full(len(result.skeleton), TUNING.other_joint_weight)
    weights[[character.root, *goal_joints, *(p.joint for limb in character.limbs for p in limb.sole.values())]] = 1.0
    weights[OBJECT] = 0.0
    return weights


def _fk_limbs(roles: list[ControlRole], motion: Motion) -> list[Limb]:
    turned = {role.joint for role in roles if role.turns and not role.limb}
    return [limb for limb in motion.character.limbs if {limb.upper, limb.middle} <= turned]


def misfit_notes(
    fit: ControlFit, result: Motion, remedy: str = "Press Baked Copy for a rig that plays it exactly."
) -> list[str]:
    if not (joints := sorted(fit.misplaced)):
        return []
    names, worst = join_names([result.skeleton[joint].name for joint in joints]), fit.distances[:, joints].max(axis=1)
    distance = f"{worst.max() * result.leg_length:.3g} units ({worst.max():.1%} of a leg)"
    problem = f"{names} would be out of place by up to {distance}, at frame {result.first_frame + worst.argmax()}."
    return [f"The rig's controls cannot make this pose: {problem} {remedy}"]


def most_bent_frame(motion: Motion, allowed: Bools | bool = True) -> int:
    """The frame on which the straightest limb is most bent. Probing a straight limb says little about its IK."""
    points = [motion.skeleton.point(joint) for limb in motion.character.limbs for joint in (limb.upper, limb.end)]
    straightness = np.zeros(len(motion))
    if points:
        spans = norm(np.diff(motion.track(points).reshape(len(motion), -1, 2, 3), axis=2))[..., 0]
        straightness = (spans / spans.max(axis=0)).max(axis=1)
    return motion.first_frame + int(np.argmin(np.where(allowed, straightness, np.inf)))
