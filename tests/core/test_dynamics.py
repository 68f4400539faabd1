"""Derivatives, inverse dynamics and the SQP solver, against answers from elsewhere."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from motion_sculpt.core.dynamics.rnea import ExternalForce, Link, inverse_dynamics, link_poses
from motion_sculpt.core.math import autodiff
from motion_sculpt.core.math.arrays import unit
from motion_sculpt.core.math.autodiff import Dual
from motion_sculpt.core.optimize.augmented_lagrangian import solve
from motion_sculpt.core.optimize.problem import Problem
from motion_sculpt.core.optimize.residual import Residual, ResidualKind, sparse_jacobian

from support import ROOT
from support.physics import assert_derivatives_agree

PINOCCHIO = json.loads((ROOT / "tests" / "fixtures" / "pinocchio.json").read_text())


def links_of(case):
    return [
        Link(**{name: np.array(value) if isinstance(value, list) else value for name, value in link.items()})
        for link in case["links"]
    ]


@pytest.mark.parametrize("case", PINOCCHIO["cases"])
def test_inverse_dynamics_and_its_derivatives_equal_pinocchios(case):
    links, count = links_of(case), len(case["links"])
    state = [Dual.unknown(np.array([values]), number * count) for number, values in enumerate(case["state"])]
    efforts = inverse_dynamics(links, link_poses(links, state[0]), *state[1:], np.array(PINOCCHIO["gravity"]))
    np.testing.assert_allclose(efforts.value[0], case["efforts"], atol=1e-8, rtol=0)
    jacobian = sparse_jacobian([Residual(ResidualKind.EQUALITY, efforts)], 3 * count).toarray()[:, : 2 * count]
    np.testing.assert_allclose(jacobian, np.hstack([case["by_coordinates"], case["by_speeds"]]), atol=1e-8, rtol=0)


@pytest.mark.parametrize("seed", range(3))
def test_derivatives_over_time_with_outside_forces(seed):
    links, random = links_of(PINOCCHIO["cases"][2 * seed]), np.random.default_rng(seed)

    def residuals(unknowns):
        path = unknowns["path"]
        pose = link_poses(links, path[1:-1])
        push = ExternalForce(len(links) - 1, pose[-2].point(np.ones(3)), unknowns["force"])
        speeds, accelerations = autodiff.velocity(path, 0.5), autodiff.acceleration(path, 0.5)
        yield Residual(
            ResidualKind.EQUALITY, inverse_dynamics(links, pose, speeds, accelerations, -np.eye(3)[2], [push])
        )

    assert_derivatives_agree(
        Problem({"path": random.normal(size=(6, len(links))), "force": random.normal(size=(4, 3))}, residuals)
    )


@pytest.mark.parametrize("seed", range(3))
def test_parallel_hinges_take_a_short_cut_to_the_same_answer(seed):
    random = np.random.default_rng(seed)
    normal = unit(random.normal(size=3))
    links = [link if link.slides else replace(link, axis=normal) for link in links_of(PINOCCHIO["cases"][2 * seed])]
    askew = Link(-1, np.zeros(3), np.eye(3)[0])  # it carries nothing, but rules the short cut out
    state, push = (
        random.normal(size=(3, 4, len(links) + 1)),
        ExternalForce(len(links) - 1, *random.normal(size=(2, 4, 3))),
    )
    short, long = (
        inverse_dynamics(tree, link_poses(tree, state[0]), *state[1:], -np.eye(3)[2], [push])
        for tree in (links, [*links, askew])
    )
    np.testing.assert_allclose(short, long[:, :-1], atol=1e-10)


def test_a_term_needs_only_its_value_and_stays_sparse():
    def residuals(unknowns):
        a, b = unknowns["a"], unknowns["b"]
        yield Residual(
            ResidualKind.OBJECTIVE, np.arctan2(a[1:], b[:-1]) * np.exp(-np.abs(a[:-1])) / np.sqrt(1 + b[1:] ** 2)
        )
        yield Residual(
            ResidualKind.EQUALITY, autodiff.length(autodiff.cross(a, np.tanh(b) - a[:1])) + np.maximum(a, b).sum(-1)
        )

    random = np.random.default_rng(0)
    problem = Problem({"a": random.normal(size=(40, 3)), "b": random.normal(size=(40, 3))}, residuals)
    assert assert_derivatives_agree(problem).nnz < 0.04 * 157 * 240


@pytest.mark.parametrize("seed", range(4))
def test_the_solver_agrees_with_scipys(seed):
    random = np.random.default_rng(seed)
    goal, walls = random.normal(size=(5, 2)), random.normal(size=(5, 2)) / 2

    def residuals(unknowns):
        points = unknowns["points"]
        yield Residual(ResidualKind.OBJECTIVE, points - goal)
        yield Residual(ResidualKind.INEQUALITY, 1.5 - autodiff.dot(points - walls, points - walls))
        yield Residual(ResidualKind.EQUALITY, points[1:, 0] - points[:-1, 0] - 0.1 * np.sin(points[1:, 1]))

    problem = Problem({"points": np.zeros((5, 2))}, residuals)
    kinds = [
        {"type": kind, "fun": lambda x, index=index: problem.residuals(x)[index].values}
        for index, kind in ((1, "ineq"), (2, "eq"))
    ]
    theirs = minimize(
        lambda x: (problem.residuals(x)[0].values ** 2).sum(), problem.guess, constraints=kinds, tol=1e-12
    )
    ours = solve(problem)
    assert theirs.success and ours.violation < 1e-4 and ours.cost == pytest.approx(theirs.fun, rel=2e-3)


def test_too_many_constraints_or_too_few_get_a_least_squares_answer():
    def residuals(unknowns):
        x = unknowns["x"]
        yield Residual(ResidualKind.EQUALITY, x[:, 0] - 1, "One")
        yield Residual(ResidualKind.EQUALITY, x[:, 0] - 3, "Three")
        yield Residual(ResidualKind.EQUALITY, x[:, 1] + x[:, 2] - 2, "Sum")

    problem = Problem({"x": np.zeros((1, 4))}, residuals)
    answer = solve(problem).unknowns
    np.testing.assert_allclose(answer, (2, 1, 1, 0), atol=1e-4)
    assert {violation.name: round(violation.amount, 3) for violation in problem.violations(answer, 1e-3)} == {
        "One": 1,
        "Three": 1,
    }
