"""The solver's derivatives and linear algebra, against finite differences, dense algebra and scipy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import BSpline

from motion_sculpt.core import rotations
from motion_sculpt.core.kinematics import forward_kinematics
from motion_sculpt.core.skeleton import OBJECT, Point
from motion_sculpt.core.solver.banded import BandedSystem, basis_products
from motion_sculpt.core.solver.constraints.ground import GroundTerm
from motion_sculpt.core.solver.constraints.hinge import hinge_room, hinge_term
from motion_sculpt.core.solver.constraints.joint_range import range_term
from motion_sculpt.core.solver.constraints.position import PositionTerm
from motion_sculpt.core.solver.constraints.reach import ReachTerm
from motion_sculpt.core.solver.figure import Figure, State
from motion_sculpt.core.solver.freedoms import choose_freedoms
from motion_sculpt.core.solver.objective import sensitivities
from motion_sculpt.core.solver.spline import ORDER, Spline

ROWS = np.array([3, 20, 41, 77])


def scaled(motion, scale):
    scales = motion.channels.scales.copy()
    scales[:, OBJECT] = scale
    return replace(motion, channels=replace(motion.channels, scales=scales))


def with_hinged_arm(motion):
    joints = [replace(joint, inherit_rotation=joint.name != "RightArm") for joint in motion.skeleton.joints]
    return replace(motion, skeleton=replace(motion.skeleton, joints=tuple(joints)))


RIGS = {
    "plain": lambda motion: motion,
    "small": lambda motion: scaled(motion, 0.01),
    "mirrored": lambda motion: scaled(motion, (-1, 1, 1)),
    "stretched": lambda motion: scaled(motion, (0.8, 1.1, 1.5)),
    "arm does not inherit rotation": with_hinged_arm,
    "object is the root": lambda motion: replace(with_hinged_arm(motion), anatomy=replace(motion.anatomy, root=OBJECT)),
}


@pytest.mark.parametrize("rig", RIGS)
def test_every_jacobian_matches_finite_differences(walk, rig):
    motion, random = RIGS[rig](walk), np.random.default_rng(1)
    skeleton = motion.skeleton
    points = (skeleton.point(skeleton.bone("RightHand"), 0.7), Point(skeleton.bone("LeftFoot"), (0.1, 0.2, 0.0)))
    freedoms = choose_freedoms(skeleton, motion.anatomy, points, None)
    figure = Figure(motion, ROWS, freedoms, points)
    shared = {"samples": np.array([0, 2, 3]), "stiffness": np.ones(3)}
    terms = [
        PositionTerm(points=points, targets=random.normal(size=(3, 2, 3)), **shared),
        GroundTerm(points=points, heights=random.normal(size=(3, 2)), **shared),
        ReachTerm(
            point=points[1], centres=random.normal(size=(3, 3)), nearest=np.ones(3), farthest=np.ones(3), **shared
        ),
        hinge_term(hinge_room(motion, freedoms, ROWS), np.ones(4)),
        range_term(motion, freedoms, np.ones(4)),
    ]
    displacement = random.normal(size=(len(ROWS), len(freedoms))) * 0.4
    nudged = [[State(figure, displacement + sign * step) for sign in (1, -1)] for step in np.eye(len(freedoms)) * 1e-6]
    for term in terms:
        numeric = np.stack([(term.error(more) - term.error(less)) / 2e-6 for more, less in nudged], axis=-1)
        analytic = term.jacobian(State(figure, displacement), term.samples[1:])
        # Blender's rest matrices are square only to 32 bits.
        np.testing.assert_allclose(
            analytic, numeric[1:], atol=1e-5 * np.abs(numeric).max(), err_msg=type(term).__name__
        )


@pytest.mark.parametrize("kind", [PositionTerm, GroundTerm])
@pytest.mark.parametrize("give", [np.inf, 0.3])
def test_weights_give_the_gradient_of_the_cost(kind, give):
    random = np.random.default_rng(2)
    unused = {"targets" if kind is PositionTerm else "heights": None, "points": ()}
    term = kind(samples=np.arange(5), stiffness=random.uniform(1, 2, 5), give=give, **unused)
    error, step = random.normal(size=(5, 3)), random.normal(size=(5, 3)) * 1e-6
    slope = (term.cost(error + step, 0.5) - term.cost(error - step, 0.5)) / 2
    assert np.vdot(term.weights(error, 0.5) * error, step) == pytest.approx(slope, rel=1e-6)


def test_the_basis_is_a_cubic_b_spline():
    spline, rows = Spline(10, 70, 8, pinned_start=False, pinned_end=False), np.arange(10, 71)
    expected = BSpline.design_matrix(rows, 10 + 7.5 * np.arange(-3, 12), 3).toarray()
    np.testing.assert_allclose(spline.basis(rows).toarray(), expected, atol=1e-12)


def test_pinned_ends_fade_to_nothing():
    basis = Spline(0, 8000, 8, pinned_start=True, pinned_end=True).basis(np.array([0, 1, 7999, 8000]))
    assert basis.shape == (4, 5)
    assert np.abs(basis.toarray()).max() < 1e-9


@pytest.mark.parametrize("pinned", [False, True])
def test_the_banded_solve_agrees_with_a_dense_one(pinned):
    random, size = np.random.default_rng(3), 5
    basis = Spline(0, 40, 9, pinned, pinned).basis(np.arange(41))
    jacobians = random.normal(size=(41, 7, size))
    per_sample = jacobians.swapaxes(1, 2) @ jacobians
    dense = np.einsum("sk,sl,sab->kalb", basis.toarray(), basis.toarray(), per_sample)
    right_side = random.normal(size=(basis.shape[1], size))
    expected = np.linalg.solve(dense.reshape(right_side.size, -1), right_side.ravel())
    blocks = (basis_products(basis) @ per_sample.reshape(41, -1)).reshape(-1, ORDER, size, size)
    np.testing.assert_allclose(BandedSystem(blocks).solve(right_side).ravel(), expected, rtol=1e-7)


def test_sensitivities_grow_with_what_a_joint_carries_and_ignore_units(walk):
    spline, hand = Spline(0, 60, 8, False, False), [walk.skeleton.point(walk.skeleton.bone("RightHand"), 1.0)]
    freedoms = choose_freedoms(walk.skeleton, walk.anatomy, hand, None)
    weights = sensitivities(walk, spline, freedoms)
    hips, wrist = (weights[freedoms.of([walk.skeleton.bone(name)])[0]] for name in ("Hips", "RightHand"))
    assert hips > 3 * wrist
    small = replace(scaled(walk, 0.01), anatomy=replace(walk.anatomy, leg_length=walk.anatomy.leg_length / 100))
    np.testing.assert_allclose(sensitivities(small, spline, freedoms), weights, rtol=1e-9)


def test_travel_is_in_world_axes_and_leg_lengths(walk):
    quaternions = walk.channels.rotations.copy()
    quaternions[:, OBJECT] = rotations.from_vector(np.array([0.3, -1.0, 2.0]))
    motion = scaled(replace(walk, channels=replace(walk.channels, rotations=quaternions)), 0.01)
    root = [Point(motion.anatomy.root)]
    freedoms = choose_freedoms(motion.skeleton, motion.anatomy, root, None)
    figure = Figure(motion, ROWS, freedoms, root)
    moved = freedoms.displace(motion.channels.take(ROWS), np.tile([1.0, 2.0, 3.0], (4, 1)), figure.travel_to_location)
    shift = forward_kinematics(motion.skeleton, moved).locate(root) - motion.track(root, ROWS)
    np.testing.assert_allclose(shift[:, 0] / motion.anatomy.leg_length, [[1, 2, 3]] * 4, atol=1e-6)
