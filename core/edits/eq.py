"""The Motion EQ edit: multiresolution filtering with a Laplacian pyramid (Bruderlin and Williams, section 2.1)."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.forward_kinematics import forward_kinematics
from ..math.arrays import TINY, UP, Floats, norm, rotate_z
from ..math.rotations import rotate_by, rotation_difference
from ..model.joint_roles import JointRole, joint_roles
from ..model.motion import Motion
from ..model.root_trajectory import RootSpace, RootTrajectory, root_trajectory
from ..schema.kinds import Choice, Flag, Gains, Number
from ..schema.parameters import parameter
from ..signal.despike import remove_spikes
from ..signal.laplacian_pyramid import (
    LaplacianPyramid,
    apply_gains,
    band_count,
    band_frequency,
    bandpass_bands,
    fit_gains,
)
from ..signal.rotation_signals import RotationSignals
from ..signal.squash_and_stretch import squash_and_stretch
from ..signal.waveshape import soft_limit
from .edit import Outcome, Workspace
from .fade_and_plant import fade_and_plant
from .fix_intersections import ShapingEdit
from .overlay import Overlay

# (hertz, gains), interpolated linearly in log frequency, so that a preset means the same at any frame rate.
_PRESETS = {
    "none": ([1.0], [1.0]),
    "denoise": ([3.0, 9.0], [1.0, 0.0]),
    "exaggerate": ([0.1, 0.25, 2.5, 7.0], [1.0, 1.3, 1.3, 1.0]),
    "tone_down": ([0.1, 0.25], [1.0, 0.65]),
    "nervous": ([1.2, 3.5, 6.0, 12.0], [1.0, 2.6, 2.6, 1.0]),
    "anticipate": ([0.25, 0.6, 1.2, 3.0], [1.0, 1.7, 1.7, 1.0]),
}
_BAND_NAMES = {"Jitter": 6.0, "Gesture": 1.5, "Stride": 0.4, "Sway": 0.0}  # each from this many hertz up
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


@dataclass(frozen=True)
class EqualiserTuning:
    travel_hertz: float = 0.4  # slower movement of the root is travel, and faster is sway
    max_sway_change: float = 0.2  # leg lengths
    max_yaw_change: float = np.radians(16)
    limit_softness: float = 0.5  # the change eases off over this last fraction of those two limits
    min_spike_angle: float = np.radians(4)
    min_spike_length: float = 0.015  # leg lengths


TUNING = EqualiserTuning()


def band_name(hertz: float) -> str:
    """What a band of about this frequency holds of a person's motion."""
    return next(name for name, slowest in _BAND_NAMES.items() if hertz >= slowest)


class Equaliser(ShapingEdit, key="eq", label="Motion EQ"):
    """Turn fast or slow movement up or down, band by band."""

    preset: str = parameter(
        _PRESET, "Preset", "Gains that mean the same at any frame rate. The bands multiply them", "none"
    )
    strength: float = parameter(
        Number(0, 3), "Strength", "How strongly the preset acts", 1.0, shown_if=("preset", _PRESETS.keys() - {"none"})
    )
    gains: tuple[float, ...] = parameter(Gains(), "Gain", "What each band is multiplied by. Bands left out keep 1", ())
    mode: str = parameter(_MODE, "Filter", "What is filtered", "angles", advanced=True)
    boundary: str = parameter(
        _BOUNDARY, "Ends", "How a clip that is no loop is taken to go on beyond its ends", "reflect", advanced=True
    )
    despike: bool = parameter(Flag(), "Remove Spikes", "First bridge glitches of up to a thirtieth of a second", False)
    travel: bool = parameter(
        Flag(), "Filter Travel", "Let gains change where the character goes and faces", False, advanced=True
    )

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        count = band_count(len(motion))
        gains = self.band_gains(count, motion.fps)
        outcome = Outcome(motion)
        if self.despike or any(gain != 1 for gain in gains):
            channels = self._filter_channels(motion, gains, workspace)
            outcome = fade_and_plant(self, motion, channels, draft=workspace.draft)
        facts = (f"This clip has {count} bands, so later gains have no effect.",) if len(self.gains) > count else ()
        return replace(outcome, facts=facts, overlay=Overlay(spectrum=_spectrum(motion, tuple(self.joints(motion)))))

    def band_gains(self, count: int, fps: float) -> list[float]:
        """The gain of each of `count` bands, finest first: the preset's times the slider's."""
        sliders = [*self.gains, *[1.0] * count]
        return [preset * slider for preset, slider in zip(self.preset_gains(count, fps), sliders, strict=False)]

    def preset_gains(self, count: int, fps: float) -> list[float]:
        return [1 + self.strength * (gain - 1) for gain in _preset_gains(self.preset, count, fps)]

    def _filter_channels(self, motion: Motion, gains: list[float], workspace: Workspace) -> Channels:
        channels, root, boundary = motion.channels, motion.character.root, self._boundary(motion)
        pyramids = workspace.cached(_Pyramids, motion, boundary, self.despike)
        quaternions = pyramids.rotation_signals.to_quaternions(pyramids.rotations.apply_gains(gains))
        old, new = pyramids.trajectory, self._filter_root(motion, pyramids, quaternions[:, root].copy(), gains)
        # The root's ancestors are part of its travel, which the trajectory accounts for.
        ancestors = motion.skeleton.lineage(root)[:-1]
        quaternions[:, ancestors] = channels.rotations[:, ancestors]
        sizes = pyramids.sizes.apply_gains(gains)
        scales = channels.scales if sizes is pyramids.sizes.signal else np.sign(channels.scales) * np.maximum(sizes, 0)
        filtered = Channels(pyramids.locations.apply_gains(gains), quaternions, scales, channels.parent_to_world)
        filtered = pyramids.root_space.with_trajectory(filtered, new)
        if self.mode == "angles":
            return filtered
        from_root = forward_kinematics(motion.skeleton, channels).heads - old.positions[:, None]
        heads = apply_gains(pyramids.despike(rotate_z(from_root, -old.heading), pyramids.spike_length), gains, boundary)
        below = [joint for joint in self.joints(motion) if root in motion.skeleton.lineage(joint)[:-1]]
        return squash_and_stretch(motion.skeleton, filtered, rotate_z(heads, new.heading), below, motion.character.legs)

    def _filter_root(self, motion: Motion, pyramids: "_Pyramids", tilt: Floats, gains: list[float]) -> RootTrajectory:
        """The root's trajectory with the filtered `tilt`. Without `travel`, only sway changes, up to soft limits."""
        old = pyramids.despiked_trajectory
        if self.travel:
            positions = apply_gains(old.positions, gains, pyramids.boundary)
            heading = apply_gains(old.heading, gains, pyramids.boundary)
            return replace(old, positions=positions, heading=heading, tilt=tilt)
        is_sway = [band_frequency(band, motion.fps) > TUNING.travel_hertz for band in range(len(gains))]
        change = pyramids.sway.apply_gains(np.where(is_sway, gains, 1.0).tolist()) - pyramids.sway.signal
        distance, limit = norm(change[:, :2])[:, None], TUNING.max_sway_change * motion.leg_length
        change[:, :2] *= soft_limit(distance, -limit, limit, TUNING.limit_softness) / np.maximum(distance, TINY)
        yaw = rotation_difference(old.tilt, tilt)[:, 2:]
        limited_yaw = soft_limit(yaw, -TUNING.max_yaw_change, TUNING.max_yaw_change, TUNING.limit_softness)
        return replace(old, positions=old.positions + change, tilt=rotate_by(tilt, (limited_yaw - yaw) * UP))

    def _boundary(self, motion: Motion) -> str:
        """The pyramid's boundary mode: "closed" is "cyclic" for a clip whose last frame repeats its first."""
        if motion.period:
            return "closed"
        if self.boundary != "cyclic":
            return self.boundary
        poses = np.delete(motion.channels.rotations[[0, 1, -1]], motion.skeleton.lineage(motion.character.root), axis=1)
        to_second, to_last = (norm(rotation_difference(poses[:1], poses[row : row + 1])).sum() for row in (1, 2))
        return "closed" if to_last <= to_second / 2 else "cyclic"


class _Pyramids:
    """The Laplacian pyramids of a motion's channels. They do not depend on the gains, so they can be cached."""

    def __init__(self, motion: Motion, boundary: str, despike: bool) -> None:
        self.boundary, self._fps, self._despike = boundary, motion.fps, despike
        self.spike_length = TUNING.min_spike_length * motion.leg_length
        self.trajectory, self.root_space = root_trajectory(motion), RootSpace(motion, motion.channels)
        positions = self.despike(self.trajectory.positions[:, None], self.spike_length)[:, 0]
        self.despiked_trajectory = replace(self.trajectory, positions=positions)
        if boundary in ("cyclic", "closed"):
            self.sway = LaplacianPyramid(positions - np.linspace(positions[0], positions[-1], len(motion)), "closed")
        else:
            self.sway = LaplacianPyramid(positions, "extend")
        self.rotation_signals = RotationSignals(self.trajectory.rotations_with_tilt(motion))
        self.rotations = LaplacianPyramid(self.despike(self.rotation_signals.signals, TUNING.min_spike_angle), boundary)
        ancestors = motion.skeleton.lineage(motion.character.root)[:-1]
        locations = self.despike(motion.channels.locations, self.spike_length).copy()
        locations[:, ancestors] = motion.channels.locations[:, ancestors]
        self.locations = LaplacianPyramid(locations, boundary, [*ancestors, motion.character.root])
        self.sizes = LaplacianPyramid(np.abs(motion.channels.scales), boundary, ancestors)

    def despike(self, signals: Floats, min_spike: float) -> Floats:
        return remove_spikes(signals, self._fps, min_spike) if self._despike else signals


@lru_cache(maxsize=4)
def _preset_gains(preset: str, count: int, fps: float) -> Floats:
    hertz, gains = _PRESETS[preset]
    return fit_gains(lambda frequency: np.interp(np.log(frequency), np.log(hertz), gains), count, fps)


@lru_cache(maxsize=4)
def _spectrum(motion: Motion, joints: tuple[int, ...]) -> tuple[float, ...]:
    """Each band's relative magnitude in the rotations. The root and the noisy tips count only if nothing else does."""
    roles = joint_roles(motion.skeleton, motion.character)
    body = [joint for joint in joints if roles[joint] not in (JointRole.TIP, JointRole.ROOT)] or list(joints)
    bands = bandpass_bands(RotationSignals(motion.channels.rotations[:, body]).signals)
    magnitudes = np.array([np.linalg.norm(band) for band in bands])
    return tuple((magnitudes / max(magnitudes.max(), TINY)).tolist())
