"""The Mirror edit."""

from dataclasses import replace

from ..errors import SculptError
from ..model.motion import Motion
from ..retarget.mirroring import is_symmetric, mirrored_feet, mirrored_pose, reflected_in_world
from .edit import Edit, Outcome, Workspace
from .fade_and_plant import plant_at_targets


class Mirror(Edit, key="mirror", label="Mirror"):
    """Swap left and right, so that a turn to the left becomes one to the right."""

    @property
    def remedy(self) -> str:
        return "Check in the Character panel that the two sides have like bones."

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        if not motion.character.limbs:
            raise SculptError("No arms or legs were found, so the rig has no sides. Check the Character panel.")
        reflected = reflected_in_world(motion)
        result, limbs = mirrored_pose(motion, reflected)
        result = replace(result, relocated=True)
        if is_symmetric(motion) or not (self.keep_contacts and motion.character.legs):
            return Outcome(result)
        return plant_at_targets(self, result, mirrored_feet(reflected, result, limbs), draft=workspace.draft)
