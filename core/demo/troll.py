"""A second demo character to retarget onto: short legs, a big belly and long arms, resting in a T pose.

It stands on the origin and faces -Y. Lengths are in metres.
"""

from .mannequin import RestBone, Shape, with_right_side

_HIP = (0.15, 0.0, 0.6)
_KNEE = (0.16, -0.02, 0.35)
_ANKLE = (0.17, 0.01, 0.1)
_BALL = (0.18, -0.15, 0.035)
_SHOULDER = (0.31, 0.02, 1.24)
_ELBOW = (0.65, 0.04, 1.24)
_WRIST = (0.99, 0.02, 1.24)

_BONES = {
    "root": RestBone(None, (0, 0, 0), (0, 0.3, 0)),
    "pelvis": RestBone("root", (0, 0, 0.64), (0, 0, 0.76)),
    "belly": RestBone("pelvis", (0, 0, 0.76), (0, 0, 0.92)),
    "ribs": RestBone("belly", (0, 0, 0.92), (0, 0.01, 1.08)),
    "chest": RestBone("ribs", (0, 0.01, 1.08), (0, -0.02, 1.33)),
    "skull": RestBone("chest", (0, -0.02, 1.33), (0, -0.06, 1.58)),
    "thigh.L": RestBone("pelvis", _HIP, _KNEE),
    "shin.L": RestBone("thigh.L", _KNEE, _ANKLE),
    "foot.L": RestBone("shin.L", _ANKLE, _BALL),
    "toe.L": RestBone("foot.L", _BALL, (0.185, -0.24, 0.035)),
    "collar.L": RestBone("chest", (0.06, 0.02, 1.24), _SHOULDER),
    "upper_arm.L": RestBone("collar.L", _SHOULDER, _ELBOW),
    "forearm.L": RestBone("upper_arm.L", _ELBOW, _WRIST),
    "hand.L": RestBone("forearm.L", _WRIST, (1.19, 0.02, 1.24)),
}
_SHAPES = [
    Shape("pelvis", (0, 0.01, 0.68), (0, 0, 0.73), (0.17, 0.19), (1.35, 1.0, 1.0)),
    Shape("belly", (0, -0.04, 0.84), (0, -0.04, 0.9), (0.25, 0.25), (1.15, 1.0, 1.0)),
    Shape("ribs", (0, -0.02, 0.98), (0, 0, 1.04), (0.22, 0.21), (1.25, 1.0, 1.0)),
    Shape("chest", (0, 0.01, 1.12), (0, 0.02, 1.18), (0.2, 0.18), (1.4, 1.0, 1.0)),
    Shape("skull", (0, -0.11, 1.41), (0, -0.06, 1.48), (0.115, 0.105), (1.1, 1.0, 1.0)),
    Shape("thigh.L", (0.15, 0, 0.56), _KNEE, (0.11, 0.085)),
    Shape("shin.L", (0.16, -0.015, 0.32), _ANKLE, (0.085, 0.06)),
    Shape("foot.L", (0.17, 0.02, 0.06), _BALL, (0.06, 0.035), (1.35, 1.0, 1.0)),
    Shape("toe.L", _BALL, (0.185, -0.22, 0.03), (0.035, 0.03), (2.0, 1.0, 1.0)),
    Shape("collar.L", (0.14, 0.02, 1.24), _SHOULDER, (0.1, 0.1)),
    Shape("upper_arm.L", _SHOULDER, _ELBOW, (0.095, 0.065)),
    Shape("forearm.L", _ELBOW, _WRIST, (0.08, 0.055)),
    Shape("hand.L", (1.05, 0.02, 1.24), (1.14, 0.02, 1.24), (0.075, 0.06), (1.0, 1.0, 0.55)),
]

BONES, SHAPES = with_right_side(_BONES, _SHAPES, ".L", ".R")
