"""The mannequin's bones and body. It stands on the origin and faces -Y. Lengths are in metres."""

from typing import NamedTuple

from ..math.arrays import Vector


class RestBone(NamedTuple):
    parent: str | None
    head: Vector
    tail: Vector


class Shape(NamedTuple):
    """Two spheres and the cone between them, fixed to one bone and scaled by `scale`."""

    bone: str
    start: Vector
    end: Vector
    radii: tuple[float, float]
    scale: Vector = (1.0, 1.0, 1.0)


# Landmarks of the left side.
HEEL: Vector = (0.09, 0.05, 0.0)  # where the heel strikes the floor
_HIP = (0.09, 0.0, 0.92)
_KNEE = (0.09, -0.015, 0.5)
_ANKLE = (0.09, 0.0, 0.08)
_BALL = (0.09, -0.13, 0.024)
_SHOULDER = (0.19, 0.0, 1.43)
_ELBOW = (0.22, 0.01, 1.14)
_WRIST = (0.24, 0.0, 0.89)

_TRUNK = {
    "Hips": RestBone(None, (0, 0, 0.97), (0, 0, 1.06)),
    "Spine": RestBone("Hips", (0, 0, 1.06), (0, 0, 1.22)),
    "Chest": RestBone("Spine", (0, 0, 1.22), (0, 0, 1.48)),
    "Neck": RestBone("Chest", (0, 0, 1.48), (0, -0.01, 1.57)),
    "Head": RestBone("Neck", (0, -0.01, 1.57), (0, -0.01, 1.77)),
}
_LEFT_SIDE = {
    "LeftUpLeg": RestBone("Hips", _HIP, _KNEE),
    "LeftLeg": RestBone("LeftUpLeg", _KNEE, _ANKLE),
    "LeftFoot": RestBone("LeftLeg", _ANKLE, _BALL),
    "LeftToeBase": RestBone("LeftFoot", _BALL, (0.09, -0.2, 0.024)),
    "LeftShoulder": RestBone("Chest", (0.03, 0, 1.43), _SHOULDER),
    "LeftArm": RestBone("LeftShoulder", _SHOULDER, _ELBOW),
    "LeftForeArm": RestBone("LeftArm", _ELBOW, _WRIST),
    "LeftHand": RestBone("LeftForeArm", _WRIST, (0.245, 0.0, 0.74)),
}
_TRUNK_SHAPES = [
    Shape("Hips", (0, 0.005, 0.95), (0, 0, 1.01), (0.105, 0.092), (1.45, 1.0, 1.0)),
    Shape("Spine", (0, 0, 1.08), (0, 0, 1.2), (0.085, 0.09), (1.35, 1.0, 1.0)),
    Shape("Chest", (0, 0, 1.25), (0, -0.005, 1.37), (0.097, 0.112), (1.45, 1.0, 1.0)),
    Shape("Neck", (0, 0, 1.47), (0, -0.01, 1.58), (0.045, 0.04)),
    Shape("Head", (0, -0.035, 1.62), (0, -0.015, 1.68), (0.068, 0.095), (0.88, 1.0, 1.0)),
]
_LEFT_SHAPES = [
    Shape("LeftUpLeg", (0.09, 0, 0.88), _KNEE, (0.078, 0.05)),
    Shape("LeftLeg", (0.09, -0.008, 0.45), _ANKLE, (0.053, 0.032)),
    Shape("LeftFoot", (0.09, 0.02, 0.042), _BALL, (0.042, 0.024), (1.25, 1.0, 1.0)),
    Shape("LeftToeBase", _BALL, (0.09, -0.185, 0.018), (0.024, 0.018), (1.6, 1.0, 1.0)),
    Shape("LeftShoulder", (0.08, 0, 1.43), _SHOULDER, (0.05, 0.052)),
    Shape("LeftArm", _SHOULDER, _ELBOW, (0.048, 0.035)),
    Shape("LeftForeArm", _ELBOW, _WRIST, (0.038, 0.025)),
    Shape("LeftHand", (0.241, 0, 0.85), (0.245, 0, 0.77), (0.04, 0.032), (0.5, 1.0, 1.0)),
]


def mirrored(point: Vector) -> Vector:
    return -point[0], point[1], point[2]


def with_right_side(
    bones: dict[str, RestBone], shapes: list[Shape], left: str, right: str
) -> tuple[dict[str, RestBone], list[Shape]]:
    """Adds the mirror image of every bone and shape whose name has the mark `left`."""
    twins = {
        name.replace(left, right): RestBone(
            str(bone.parent).replace(left, right), mirrored(bone.head), mirrored(bone.tail)
        )
        for name, bone in bones.items()
        if left in name
    }
    twin_shapes = [
        shape._replace(bone=shape.bone.replace(left, right), start=mirrored(shape.start), end=mirrored(shape.end))
        for shape in shapes
        if left in shape.bone
    ]
    return bones | twins, shapes + twin_shapes


BONES, SHAPES = with_right_side(_TRUNK | _LEFT_SIDE, _TRUNK_SHAPES + _LEFT_SHAPES, "Left", "Right")
