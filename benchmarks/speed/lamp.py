"""The lamp's jump, and CasADi with IPOPT on the same unknowns, objective, constraints and first guess."""

import time

import bpy
import casadi
import numpy as np
from timing import in_turn, ms

from motion_sculpt.core.demo.lamp import STUNTS
from motion_sculpt.core.dynamics.goals import SelfCollisionConstraint
from motion_sculpt.core.dynamics.synthesis import spacetime_problem
from motion_sculpt.core.edits.edit import Workspace
from motion_sculpt.core.optimize.augmented_lagrangian import TOLERANCE, solve
from motion_sculpt.core.optimize.residual import ResidualKind, stack_values
from motion_sculpt.scene.demo.lamp import add_stunt
from motion_sculpt.scene.formats.importing import empty_file


class Symbol:
    """A CasADi scalar that numpy treats as a plain object, so that CasADi can trace our residuals."""

    def __init__(self, value):
        self.value = value

    def __neg__(self):
        return Symbol(-self.value)

    def sin(self):
        return Symbol(casadi.sin(self.value))

    def cos(self):
        return Symbol(casadi.cos(self.value))


def _traced(name):
    def operation(self, other):
        if isinstance(other, np.ndarray):
            return NotImplemented
        return Symbol(getattr(self.value, name)(other.value if isinstance(other, Symbol) else float(other)))

    return operation


for _name in ("add", "sub", "mul", "truediv"):
    for _method in (f"__{_name}__", f"__r{_name}__"):
        setattr(Symbol, _method, _traced(_method))


def _row_kinds(residuals):
    return np.repeat([residual.kind for residual in residuals], [np.size(residual.values) for residual in residuals])


def _ipopt(problem):
    """A function that solves the problem with IPOPT and exact Hessians, and CasADi's setup time in seconds."""
    unknowns = casadi.SX.sym("x", len(problem.guess))
    residuals = problem.residuals(np.array([Symbol(unknown) for unknown in casadi.vertsplit(unknowns)]))
    values, kinds = (
        np.array([getattr(entry, "value", entry) for entry in stack_values(residuals)], object),
        _row_kinds(residuals),
    )
    objective, constraints = (
        casadi.vertcat(*values[rows]) for rows in (kinds == ResidualKind.OBJECTIVE, kinds != ResidualKind.OBJECTIVE)
    )
    options = {"print_level": 0, "sb": "yes", "tol": TOLERANCE, "constr_viol_tol": TOLERANCE}
    program = {"x": unknowns, "f": casadi.sumsqr(objective), "g": constraints}
    started = time.perf_counter()
    solver = casadi.nlpsol("lamp", "ipopt", program, {"ipopt": options, "print_time": False})
    upper_bounds = np.where(kinds[kinds != ResidualKind.OBJECTIVE] == ResidualKind.EQUALITY, 0, np.inf)
    return lambda: solver(x0=problem.guess, lbg=0, ubg=upper_bounds)["x"].full().ravel(), time.perf_counter() - started


def report(_clips):
    empty_file()
    step = add_stunt(bpy.context, STUNTS["lamp-jump"], solved=False)[2].stack.steps[0]
    setup = step.edit.build_setup(step.outcome.overlay.plausibility[0])
    # Nearest points are found numerically, which CasADi cannot trace, so neither solver gets that term.
    terms = [
        term for term in step.edit.build_terms(setup, Workspace()) if not isinstance(term, SelfCollisionConstraint)
    ]
    problem = spacetime_problem(setup, terms)
    (peer, building), answers = _ipopt(problem), {}
    times = in_turn([lambda: answers.update(ours=solve(problem).unknowns), lambda: answers.update(IPOPT=peer())], 3)
    for (name, unknowns), duration in zip(answers.items(), times, strict=True):
        residuals = problem.residuals(unknowns)
        values, kinds = stack_values(residuals), _row_kinds(residuals)
        violation = max(
            np.abs(values[kinds == ResidualKind.EQUALITY]).max(), -values[kinds == ResidualKind.INEQUALITY].min()
        )
        objective = np.sum(values[kinds == ResidualKind.OBJECTIVE] ** 2)
        yield f"{name}: {ms(duration)}, objective {objective:.4f}, worst constraint off by {violation:.1e}"
    yield f"{times[0] / times[1]:.2f} times IPOPT's solve alone"
    yield f"{times[0] / (times[1] + building):.2f} times, with the {ms(building)} that CasADi takes to set it up"
