"""The solver's derivatives and linear algebra, against finite differences, dense algebra and scipy."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.interpolate import BSpline

from motion_sculpt.core.kinematics.forward_kinematics import forward_kinematics
from motion_sculpt.core.kinematics.jacobian import DisplacedPose, SampledSkeleton
from motion_sculpt.core.kinematics.skeleton import OBJECT, Point
from motion_sculpt.core.math import rotations
from motion_sculpt.core.math.signed_distance import Solid
from motion_sculpt.core.math.triangle_mesh import TriangleMesh
from motion_sculpt.core.optimize.banded import BandedSystem, BorderedSystem, basis_products, block_bands
from motion_sculpt.core.optimize.residual import Residual, ResidualKind
from motion_sculpt.core.solver.constraints.balance import BalanceTerm
from motion_sculpt.core.solver.constraints.capsules import CapsuleTerm
from motion_sculpt.core.solver.constraints.distance import DistanceTerm
from motion_sculpt.core.solver.constraints.floating import FloatingTerm
from motion_sculpt.core.solver.constraints.gaze import GazeTerm, PreferredTurnTerm
from motion_sculpt.core.solver.constraints.ground import GroundTerm
from motion_sculpt.core.solver.constraints.hinge import hinge_bounds, hinge_term
from motion_sculpt.core.solver.constraints.joint_limit import JointLimitTerm
from motion_sculpt.core.solver.constraints.joint_range import range_term
from motion_sculpt.core.solver.constraints.offset import OffsetTerm
from motion_sculpt.core.solver.constraints.orientation import OrientationTerm
from motion_sculpt.core.solver.constraints.position import PositionTerm
from motion_sculpt.core.solver.constraints.reach import ReachTerm
from motion_sculpt.core.solver.constraints.region import RegionTerm
from motion_sculpt.core.solver.constraints.term import Inequality, Term
from motion_sculpt.core.solver.displacement import ORDER, DisplacementSpline
from motion_sculpt.core.solver.free_joints import choose_dofs
from motion_sculpt.core.solver.objective import sensitivities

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
    "object is the root": lambda motion: replace(
        with_hinged_arm(motion), character=replace(motion.character, root=OBJECT)
    ),
}


def every_term(motion, dofs, points, random):
    shared = {"samples": np.array([0, 2, 3]), "stiffness": np.ones(3)}
    hand, knee = points[0].joint, motion.character.legs[0].middle
    turns = rotations.to_matrix(rotations.from_vector(random.normal(size=(3, 3))))
    reach = ReachTerm(
        point=points[1], centres=random.normal(size=(3, 3)), nearest=np.ones(3), farthest=np.ones(3), **shared
    )
    yield from (reach, FloatingTerm.of(reach, np.array([1, 0]), random.random((4, 2))))
    yield PositionTerm(points=points, targets=random.normal(size=(3, len(points), 3)), **shared)
    yield GroundTerm(points=points, heights=random.normal(size=(3, len(points))), **shared)
    yield DistanceTerm(points=points[:2], lengths=np.ones(3), **shared)
    yield OrientationTerm(points=(points[0], *points[2:]), targets=random.normal(size=(3, 2, 3)), **shared)
    yield BalanceTerm(points=points, mass_weights=random.random(len(points)), support=np.zeros((3, 24)), **shared)
    for shape, size in (("floor", 1), ("sphere", 1), ("box", 0.1), ("box", 9)):
        solid = Solid(shape, random.normal(size=(3, 3)), turns, size * random.uniform(1, 2, 3))
        yield RegionTerm(points=points, solid=solid, side=-1.0, margins=np.zeros((3, len(points))), **shared)
    corners = 9 * random.normal(size=(4, 3))[[[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]]]
    for size in (0.01, 1):
        mesh = TriangleMesh(size * corners)
        solid = Solid("mesh", random.normal(size=(3, 3)), turns, np.abs(mesh.bounds).max(axis=0), mesh)
        for side, softness in ((1.0, 0.0), (-1.0, 0.0), (-1.0, 50.0)):
            margins = np.zeros((3, len(points)))
            yield RegionTerm(points=points, solid=solid, side=side, margins=margins, softness=softness, **shared)
    yield GazeTerm(points=points[2:], targets=random.normal(size=(3, 3)), **shared)
    yield PreferredTurnTerm(joints=(hand, knee), turns=random.normal(size=(3, 2, 3)), **shared)
    for joint, order in ((hand, "XYZ"), (hand, "ZXY"), (hand, "YXZ"), (knee, "XZY")):
        source = random.uniform(-0.5, 0.5, (3, 3))
        yield JointLimitTerm(joint=joint, order=order, source=source, low=source - 1, high=source + 1, **shared)
    yield hinge_term(hinge_bounds(motion, dofs, ROWS), np.ones(4))
    yield range_term(motion, dofs, [], np.ones(4), reaches=True)
    weights, directions = random.normal(size=(2, len(points))), random.normal(size=(3, 2, 3))
    yield OffsetTerm(points=points, weights=weights, directions=directions, targets=np.zeros((3, 2)), **shared)
    ends = (*points, points[1], points[1])  # the last segment is a sphere's
    yield CapsuleTerm(points=ends, pairs=np.array([(0, 1), (2, 1)]), distances=np.ones((3, 2)), **shared)


def subclasses(base):
    return {cls for child in base.__subclasses__() for cls in (child, *subclasses(child))}


@pytest.mark.parametrize("rig", RIGS)
def test_every_jacobian_matches_finite_differences(walk, rig):
    motion, random = RIGS[rig](walk), np.random.default_rng(1)
    hand, foot = motion.skeleton.bone("RightHand"), motion.skeleton.bone("LeftFoot")
    points = (motion.skeleton.point(hand, 0.7), Point(foot, (0.1, 0.2, 0.0)), Point(hand), Point(hand, (0.1, 0.0, 0.0)))
    dofs = choose_dofs(motion, points, None)
    skeleton, terms = (
        SampledSkeleton(motion, ROWS, dofs, points, motion.leg_length),
        list(every_term(motion, dofs, points, random)),
    )
    # The terms of function boxes are checked on random graphs.
    assert set(map(type, terms)) == {cls for cls in subclasses(Term) if not cls.__module__.endswith(".graph")} - {
        Inequality
    }

    size, anchors = len(dofs), random.normal(size=(2, 3))
    displacement = random.normal(size=(len(ROWS), size)) * 0.4
    nudged = [
        [
            DisplacedPose(skeleton, displacement + sign * step[:size], anchors + sign * step[size:].reshape(2, 3))
            for sign in (1, -1)
        ]
        for step in np.eye(size + 6) * 1e-6
    ]
    for term in terms:
        numeric = np.stack([(term.error(more) - term.error(less)) / 2e-6 for more, less in nudged], axis=-1)[1:]
        pose, analytic = DisplacedPose(skeleton, displacement, anchors), np.zeros(numeric.shape)
        analytic[..., :size] = term.jacobian(pose, term.samples[1:])
        if (by_anchors := term.anchor_jacobian(pose, term.samples[1:])) is not None:
            analytic[..., size:] = by_anchors
        # Blender's rest matrices are orthogonal only to 32 bits.
        np.testing.assert_allclose(analytic, numeric, atol=1e-5 * np.abs(numeric).max(), err_msg=type(term).__name__)


@pytest.mark.parametrize("kind", ResidualKind)
@pytest.mark.parametrize("huber_delta", [np.inf, 0.3])
def test_weights_give_the_gradient_of_the_cost(kind, huber_delta):
    random = np.random.default_rng(2)
    residual = partial(Residual, kind, stiffness=random.uniform(1, 2, 5), huber_delta=huber_delta)
    error, step = random.normal(size=(5, 3)), random.normal(size=(5, 3)) * 1e-6
    slope = (residual(error + step).cost(0.5) - residual(error - step).cost(0.5)) / 2
    assert np.vdot(residual(error).weights(0.5) * error, step) == pytest.approx(slope, rel=1e-6)


def even(first, last, spans, pinned=False, kind="bspline"):
    return DisplacementSpline(np.linspace(first, last, spans + 1), pinned, pinned, kind)


def test_the_basis_is_a_cubic_b_spline():
    rows = np.arange(10, 71)
    expected = BSpline.design_matrix(rows, 10 + 7.5 * np.arange(-3, 12), 3).toarray()
    np.testing.assert_allclose(even(10, 70, 8).basis(rows).toarray(), expected, atol=1e-12)


@pytest.mark.parametrize("kind", ["bspline", "cubic", "linear"])
def test_on_uneven_knots_every_kind_of_curve_can_be_a_straight_line(kind):
    spline, rows = even(0, 80, 5, kind=kind).refined(np.array([3])).refined(np.array([70])), np.arange(81)
    assert len(spline.knots) == 10
    np.testing.assert_allclose(spline.basis(rows) @ spline.times, rows, atol=1e-9)
    if kind != "bspline":
        np.testing.assert_allclose(spline.basis(spline.knots.astype(int)).max(axis=1).toarray(), 1)


@pytest.mark.parametrize(("kind", "controls", "slope"), [("bspline", 5, 1e-9), ("cubic", 5, 1e-6), ("linear", 7, 2e-3)])
def test_pinned_ends_fade_to_nothing(kind, controls, slope):
    basis = even(0, 8000, 8, pinned=True, kind=kind).basis(np.array([0, 1, 7999, 8000])).toarray()
    assert basis.shape == (4, controls)
    assert np.abs(basis[[0, -1]]).max() < 1e-12 and np.abs(basis).max() < slope


@pytest.mark.parametrize("pinned", [False, True])
@pytest.mark.parametrize("kind", ["bspline", "cubic", "linear"])
def test_the_banded_solve_agrees_with_a_dense_one(pinned, kind):
    random, size, extra = np.random.default_rng(3), 5, 4
    basis = even(0, 40, 9, pinned, kind).basis(np.arange(41))
    jacobians = random.normal(size=(41, 7, size))
    whole = np.einsum("sk,sra->srka", basis.toarray(), jacobians).reshape(41 * 7, -1)
    banded, whole = whole.shape[1], np.concatenate([whole, random.normal(size=(41 * 7, extra))], axis=1)
    dense, right_side = whole.T @ whole, random.normal(size=banded + extra)
    per_sample = jacobians.swapaxes(1, 2) @ jacobians
    system = BandedSystem(
        block_bands((basis_products(basis, ORDER) @ per_sample.reshape(41, -1)).reshape(-1, ORDER, size, size))
    )
    expected = np.linalg.solve(dense[:banded, :banded], right_side[:banded])
    np.testing.assert_allclose(system.solve(right_side[:banded]), expected, rtol=1e-7)
    bordered = BorderedSystem(system, dense[:banded, banded:], dense[banded:, banded:])
    np.testing.assert_allclose(bordered.solve(right_side), np.linalg.solve(dense, right_side), rtol=1e-7)


def test_sensitivities_grow_with_what_a_joint_carries_and_ignore_units(walk):
    spline, hand = even(0, 60, 8), [walk.skeleton.point(walk.skeleton.bone("RightHand"), 1.0)]
    dofs = choose_dofs(walk, hand, None)
    weights = sensitivities(walk, spline, dofs)
    hips, wrist = (weights[dofs.rotations_of([walk.skeleton.bone(name)])[0]] for name in ("Hips", "RightHand"))
    assert hips > 3 * wrist
    small = replace(scaled(walk, 0.01), leg_length=walk.leg_length / 100)
    np.testing.assert_allclose(sensitivities(small, spline, dofs), weights, rtol=1e-9)


def test_travel_is_in_world_axes_and_leg_lengths(walk):
    quaternions = walk.channels.rotations.copy()
    quaternions[:, OBJECT] = rotations.from_vector(np.array([0.3, -1.0, 2.0]))
    motion = scaled(replace(walk, channels=replace(walk.channels, rotations=quaternions)), 0.01)
    root = [Point(motion.character.root)]
    dofs = choose_dofs(motion, root, None)
    skeleton = SampledSkeleton(motion, ROWS, dofs, root, motion.leg_length)
    moved = dofs.displace(motion.channels.take(ROWS), np.tile([1.0, 2.0, 3.0], (4, 1)), skeleton.world_to_location)
    shift = forward_kinematics(motion.skeleton, moved).locate(root) - motion.track(root, ROWS)
    np.testing.assert_allclose(shift[:, 0] / motion.leg_length, [[1, 2, 3]] * 4, atol=1e-6)
