"""Turns bare channels into a `Motion`, with its floor, frame rate, loop seam and contacts."""

from dataclasses import replace

from ..kinematics.channels import Channels
from ..kinematics.skeleton import Skeleton
from ..model.character import Character
from ..model.contacts import apply_corrections
from ..model.motion import Motion
from .contact_detection import find_contacts, moves_in_place
from .free_fall import rate_from_free_fall
from .gait import SolePath, find_steps, guess_frame_rate, has_steps_to_time, sole_paths
from .ground_velocity import missing_travel
from .loops import find_seam
from .scale import leg_length_and_floor
from .t_pose import starts_with_t_pose

NO_LEGS = "No legs were found, so there are no footplants. Check that the rig stands upright."


def analyse(
    skeleton: Skeleton,
    channels: Channels,
    character: Character,
    first_frame: int,
    scene_fps: float,
    stated_fps: float | None = None,
    *,
    may_guess_rate: bool = False,
) -> tuple[Motion, list[str]]:
    """The motion with its contacts, and notes for the user on what was assumed.

    Its rate is `stated_fps`, or else the scene's. `may_guess_rate` lets its steps or jumps overrule the scene's.
    """
    notes, t_pose = list(character.doubts), None
    if starts_with_t_pose(skeleton, channels, character):
        notes.append(f"Frame {first_frame} is a T-pose. It is left out, and edits leave it as it is.")
        t_pose, channels, first_frame = channels.take(slice(1)), channels.take(slice(1, None)), first_frame + 1
    leg_length, floor = leg_length_and_floor(skeleton, channels, character)
    motion = Motion(
        skeleton, channels, first_frame, stated_fps or scene_fps, character, leg_length, floor, t_pose=t_pose
    )
    if not character.legs:
        return motion, [*notes, NO_LEGS] if len(skeleton) > 3 else notes

    soles = sole_paths(motion)
    fps = _guess_rate(motion, soles) if may_guess_rate and not stated_fps else motion.fps
    if fps != motion.fps:
        notes.append(
            f"The clip moves like a {fps:g} fps capture in a {scene_fps:g} fps scene, so its seconds are "
            f"counted at {fps:g} fps. State the clip rate if that is wrong."
        )

    motion = replace(motion, fps=fps, seam=find_seam(motion))
    in_place = moves_in_place(motion, soles)
    contacts = find_contacts(motion, in_place=in_place)
    if in_place:
        notes.append("The clip moves in place, so its footplants go with the moving ground.")
    if not contacts:
        notes.append("No foot ever stands still, so there are no footplants. Edits keep the feet on their paths.")
    return replace(motion, contacts=contacts), notes


def _guess_rate(motion: Motion, soles: list[SolePath]) -> float:
    """Steps decide where there are enough of them, since a stylised jump may float."""
    fps = guess_frame_rate(find_steps(soles), motion.fps)
    return fps if fps != motion.fps or has_steps_to_time(motion) else rate_from_free_fall(motion, soles, fps)


def walks_in_place(motion: Motion) -> bool:
    return bool(motion.character.legs) and moves_in_place(motion, sole_paths(motion))


def with_treadmill_contacts(motion: Motion) -> Motion:
    """The motion with contacts detected against a moving ground, unless it has such contacts already."""
    if motion.contacts and walks_in_place(motion):
        return motion
    contacts = find_contacts(motion, in_place=True)
    return replace(motion, contacts=apply_corrections(contacts, motion.corrections, motion.character))


def with_implied_travel(motion: Motion, *, heading: bool) -> Motion:
    """An in-place clip, moved so that its planted feet slide as little as they can. The legs are not changed."""
    motion = with_treadmill_contacts(motion)
    return replace(missing_travel(motion, heading=heading).apply_to_motion(motion), relocated=True)
