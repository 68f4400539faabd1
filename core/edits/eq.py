"""The Motion EQ edit."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.forward_kinematics import forward_kinematics
from ..math.arrays import UP, Floats, norm, rotate_z
from ..math.rotations import rotate_by, rotation_difference
from ..model.joint_roles import JointRole, joint_roles
from ..model.motion import Motion
from ..model.root_trajectory import RootSpace, RootTrajectory, root_trajectory
from ..schema.kinds import Choice, Flag, Gains, Number
from ..schema.parameters import parameter
from ..signal.despike import despiked
from ..signal.laplacian_pyramid import (
    LaplacianPyramid,
    apply_gains,
    band_count,
    band_frequency,
    bandpass_bands,
    gains_for,
)
from ..signal.rotation_signals import RotationSignals
from ..signal.squash_and_stretch import stretched_to
from ..signal.waveshape import soft_limit
from .edit import Outcome, PartialEdit, Workspace
from .fade_and_plant import finish
from .overlay import Overlay

# Gain against hertz, so that a preset means the same at any frame rate. Between points it is
# straight on a scale of octaves.
_PRESETS = {
    "none": ([1.0], [1.0]),
    "denoise": ([3.0, 9.0], [1.0, 0.0]),
    "exaggerate": ([0.1, 0.25, 2.5, 7.0], [1.0, 1.3, 1.3, 1.0]),
    "tone_down": ([0.1, 0.25], [1.0, 0.65]),
    "nervous": ([1.2, 3.5, 6.0, 12.0], [1.0, 2.6, 2.6, 1.0]),
    "anticipate": ([0.25, 0.6, 1.2, 3.0], [1.0, 1.7, 1.7, 1.0]),
}
_PRESET = Choice(
    {
        "none": ("No Preset", "Use the band sliders alone"),
        "denoise": ("Denoise", "Remove jitter that is faster than a body moves"),
        "exaggerate": ("Exaggerate", "Make swings 1.3 times as wide"),
        "tone_down": ("Tone Down", "Make every movement smaller"),
        "nervous": ("Nervous", "Bring out quick, twitchy movement"),
        "anticipate": ("Anticipate", "Wind up before each move and overshoot after it"),
    }
)
_BOUNDARY = Choice(
    {
        "reflect": ("Reflect", "Filter as if the clip played backwards beyond its ends"),
        "hold": ("Hold", "Filter as if the first and last poses were held"),
        "cyclic": ("Cyclic", "Filter as a loop, so that a cycle still loops"),
    }
)
_MODE = Choice(
    {
        "angles": ("Joint Angles", "Bones keep their lengths"),
        "positions": ("Squash and Stretch", "Filter where the joints are, and let bones stretch to follow"),
    }
)
# Slower than this, the root's movement is its travel. Quicker, it is sway, which may change up
# to a limit: past half of these radians and leg lengths the change eases off.
_TRAVEL_HERTZ, _MOST_YAW, _MOST_SWAY = 0.4, np.radians(16), 0.2
_SPIKE_ANGLE, _SPIKE_LENGTH = np.radians(4), 0.015


class Equaliser(PartialEdit, key="eq", label="Motion EQ"):
    """Turn fast or slow movement up or down, band by band."""

    preset: str = parameter(
        _PRESET, "Preset", "Gains that mean the same at any frame rate. The bands multiply them", "none"
    )
    strength: float = parameter(
        Number(0, 3), "Strength", "How strongly the preset acts", 1.0, shown_if=("preset", _PRESETS.keys() - {"none"})
    )
    gains: tuple[float, ...] = parameter(Gains(), "Gain", "What each band is multiplied by. Bands left out keep 1", ())
    mode: str = parameter(_MODE, "Filter", "What is filtered", "angles")
    boundary: str = parameter(
        _BOUNDARY, "Ends", "How a clip that is no loop is taken to go on beyond its ends", "reflect"
    )
    despike: bool = parameter(Flag(), "Remove Spikes", "First bridge glitches of up to a thirtieth of a second", False)
    travel: bool = parameter(Flag(), "Filter Travel", "Let gains change where the character goes and faces", False)

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        count = band_count(len(motion))
        gains = self.band_gains(count, motion.fps)
        outcome = Outcome(motion)
        if self.despike or any(gain != 1 for gain in gains):
            outcome = finish(self, motion, self._filtered(motion, gains, workspace), draft=workspace.draft)
        facts = (f"This clip has {count} bands, so later gains have no effect.",) if len(self.gains) > count else ()
        return replace(outcome, facts=facts, overlay=Overlay(spectrum=_spectrum(motion, tuple(self.joints(motion)))))

    def band_gains(self, count: int, fps: float) -> list[float]:
        levels, own = _levels(self.preset, count, fps), [*self.gains, *[1.0] * count]
        return [(1 + self.strength * (level - 1)) * gain for level, gain in zip(levels, own, strict=False)]

    def _filtered(self, motion: Motion, gains: list[float], workspace: Workspace) -> Channels:
        channels, root, leg = motion.channels, motion.anatomy.root, motion.anatomy.leg_length
        boundary = self._boundary(motion)
        split = workspace.remembered(_Split, motion, boundary, self.despike)
        trajectory, quaternions = split.trajectory, split.angles.rotations_of(split.turns.apply_gains(gains))
        moved = self._carriage(motion, split, quaternions[:, root].copy(), gains, boundary)
        # What is above the root is part of its travel, which the carriage looks after.
        above = motion.skeleton.lineage(root)[:-1]
        quaternions[:, above] = channels.rotations[:, above]
        sizes = split.sizes.apply_gains(gains)
        scales = channels.scales if sizes is split.sizes.signal else np.sign(channels.scales) * np.maximum(sizes, 0.0)
        filtered = Channels(split.locations.apply_gains(gains), quaternions, scales, channels.parent_to_world)
        filtered = split.space.with_trajectory(filtered, moved)
        if self.mode == "angles":
            return filtered
        around = forward_kinematics(motion.skeleton, channels).heads - trajectory.positions[:, None]
        heads = apply_gains(split.cleaned(rotate_z(around, -trajectory.heading), _SPIKE_LENGTH * leg), gains, boundary)
        below = [joint for joint in self.joints(motion) if root in motion.skeleton.lineage(joint)[:-1]]
        return stretched_to(motion.skeleton, filtered, rotate_z(heads, moved.heading), below, motion.anatomy.legs)

    def _carriage(
        self, motion: Motion, split: "_Split", tilt: Floats, gains: list[float], boundary: str
    ) -> RootTrajectory:
        old = split.steady
        if self.travel:
            return replace(
                old,
                positions=apply_gains(old.positions, gains, boundary),
                heading=apply_gains(old.heading, gains, boundary),
                tilt=tilt,
            )
        quick = [gain if band_frequency(band, motion.fps) > _TRAVEL_HERTZ else 1.0 for band, gain in enumerate(gains)]
        change = split.sway.apply_gains(quick) - split.sway.signal
        along = norm(change[:, :2])[:, None]
        most = _MOST_SWAY * motion.anatomy.leg_length
        change[:, :2] *= soft_limit(along, -most, most, 0.5) / np.maximum(along, 1e-12)
        yaw = rotation_difference(old.tilt, tilt)[:, 2:]
        tilt = rotate_by(tilt, (soft_limit(yaw, -_MOST_YAW, _MOST_YAW, 0.5) - yaw) * UP)
        return replace(old, positions=old.positions + change, tilt=tilt)

    def _boundary(self, motion: Motion) -> str:
        if motion.period:
            return "closed"
        if self.boundary != "cyclic":
            return self.boundary
        poses = np.delete(motion.channels.rotations[[0, 1, -1]], motion.skeleton.lineage(motion.anatomy.root), axis=1)
        to_second, to_last = (norm(rotation_difference(poses[:1], poses[row : row + 1])).sum() for row in (1, 2))
        return "closed" if to_last <= to_second / 2 else "cyclic"


class _Split:
    """A motion's signals in bands, which no gain changes."""

    def __init__(self, motion: Motion, boundary: str, despike: bool) -> None:
        self._fps, self._despike = motion.fps, despike
        channels, length = motion.channels, _SPIKE_LENGTH * motion.anatomy.leg_length
        self.trajectory = root_trajectory(motion)
        self.steady = replace(self.trajectory, positions=self.cleaned(self.trajectory.positions[:, None], length)[:, 0])
        self.space, positions = RootSpace(motion, channels), self.steady.positions
        if boundary in ("cyclic", "closed"):
            self.sway = LaplacianPyramid(positions - np.linspace(positions[0], positions[-1], len(motion)), "closed")
        else:
            self.sway = LaplacianPyramid(positions, "extend")
        self.angles = RotationSignals(self.trajectory.rotations_with_tilt(motion))
        self.turns = LaplacianPyramid(self.cleaned(self.angles.signals, _SPIKE_ANGLE), boundary)
        above = motion.skeleton.lineage(motion.anatomy.root)[:-1]
        locations = self.cleaned(channels.locations, length).copy()
        locations[:, above] = channels.locations[:, above]
        self.locations = LaplacianPyramid(locations, boundary, [*above, motion.anatomy.root])
        self.sizes = LaplacianPyramid(np.abs(channels.scales), boundary, above)

    def cleaned(self, signals: Floats, least: float) -> Floats:
        return despiked(signals, self._fps, least) if self._despike else signals


@lru_cache(maxsize=4)
def _levels(preset: str, count: int, fps: float) -> Floats:
    hertz, levels = _PRESETS[preset]
    return gains_for(lambda at: np.interp(np.log(at), np.log(hertz), levels), count, fps)


@lru_cache(maxsize=4)
def _spectrum(motion: Motion, joints: tuple[int, ...]) -> tuple[float, ...]:
    """The size of each band of the joint angles. Fingers and toes are mostly noise, and count last."""
    roles = joint_roles(motion.skeleton, motion.anatomy)
    body = [joint for joint in joints if roles[joint] not in (JointRole.TIP, JointRole.ROOT)] or list(joints)
    sizes = np.array(
        [np.linalg.norm(band) for band in bandpass_bands(RotationSignals(motion.channels.rotations[:, body]).signals)]
    )
    return tuple((sizes / max(sizes.max(), 1e-12)).tolist())
