"""The same constraints for Meta's momentum, whose sequence solver has unknowns on every frame."""

import time

import numpy as np
from pymomentum import geometry, solver2
from scipy.spatial.transform import Rotation

_CHANNELS = ("tx", "ty", "tz", "rx", "ry", "rz", "scale")


def two_iterations(motion, repeats, pulled=None, stepped=None):
    """The median seconds, and the worst miss in leg lengths.

    `pulled` is (point, frame, offset), and `stepped` is (plant, offset).
    """
    leg = motion.leg_length
    character, source = _character(motion)
    function = solver2.SequenceSolverFunction(character, len(motion))
    for row in range(len(motion)):
        function.add_error_function(row, solver2.ModelParametersErrorFunction(character, source[row], weight=0.01))
        if row + 1 < len(motion):
            function.add_sequence_error_function(
                row, solver2.ModelParametersSequenceErrorFunction(character, weight=0.01)
            )
    pins = []
    if pulled:
        point, frame, offset = pulled
        pins.append((motion.row(frame), point, motion.position(point, frame) + offset))
    for contact in motion.contacts:
        sole = motion.character.limbs[contact.limb].sole[contact.part]
        rows = np.arange(motion.row(contact.start), motion.row(contact.end) + 1)
        moved = stepped and stepped[0].limb == contact.limb and stepped[0].covers(contact.start)
        places = motion.track([sole], rows)[:, 0] + (stepped[1] if moved else 0)
        pins += [(row, sole, place) for row, place in zip(rows, places, strict=True)]
    by_row = {row: solver2.PositionErrorFunction(character, weight=1e5) for row, _, _ in pins}
    for row, pinned, place in pins:
        by_row[row].add_constraint(pinned.joint - 1, target=place / leg)
    for row, error in by_row.items():
        function.add_error_function(int(row), error)

    options = solver2.SequenceCholeskySolverOptions()
    options.min_iterations = options.max_iterations = 2
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        solved = solver2.solve_sequence(function, source, options, solver_type=solver2.SequenceSolverType.Cholesky)
        seconds.append(time.perf_counter() - started)

    before, after = (
        geometry.model_parameters_to_skeleton_state(character, parameters)[..., :3] for parameters in (source, solved)
    )
    row, point, _ = pins[0]
    assert np.allclose(before[row, point.joint - 1], motion.track([point])[row, 0] / leg, atol=1e-3), "the rigs differ"
    misses = [np.linalg.norm(after[row, point.joint - 1] - place / leg) for row, point, place in pins]
    return float(np.median(seconds)), float(max(misses))


def _character(motion):
    """The rig in leg lengths, and its clip as (frames, parameters). The object must be at rest."""
    skeleton, character, leg = motion.skeleton, motion.character, motion.leg_length
    bones = range(1, len(skeleton))
    joints = []
    for bone in bones:
        rest = skeleton[bone].rest_to_parent
        joints.append(
            geometry.Joint(
                f"j{bone}", skeleton[bone].parent - 1, Rotation.from_matrix(rest[:3, :3]).as_quat(), rest[:3, 3] / leg
            )
        )
    values = np.zeros((len(motion), len(joints), len(_CHANNELS)))
    for bone in bones:
        values[:, bone - 1, 3:6] = np.unwrap(
            Rotation.from_quat(np.roll(motion.channels.rotations[:, bone], -1, 1)).as_euler("xyz"), axis=0
        )
    root = character.root
    values[:, root - 1, :3] = motion.channels.locations[:, root] @ skeleton[root].rest_to_parent[:3, :3].T / leg

    # The root's travel, and the turns of the trunk, neck and limbs. Fingers are left out.
    ends = [skeleton[character.head].parent, *(limb.toe.joint if limb.toe else limb.end for limb in character.limbs)]
    free = np.zeros(values.shape[1:], bool)
    free[root - 1, :3] = True
    for bone in skeleton.with_ancestors(ends)[1:]:
        free[bone - 1, 3:6] = np.ptp(values[:, bone - 1, 3:6], axis=0).max() > 1e-4
    picked = np.flatnonzero(free)
    rig = geometry.Skeleton(joints)
    transform = geometry.ParameterTransform(
        [f"p{index}" for index in picked], rig, np.eye(free.size, dtype=np.float32)[:, picked]
    )
    return geometry.Character("peer", rig, transform), values.reshape(len(motion), -1)[:, picked].astype(np.float32)
