"""Writes Pinocchio's inverse dynamics of some random trees, for the tests. It needs `pip install pin`."""

import json
from pathlib import Path

import numpy as np
import pinocchio as pin

GRAVITY = [0.3, -0.2, -9.81]


def case(seed):
    random, model, links = np.random.default_rng(seed), pin.Model(), []
    model.gravity.linear = np.array(GRAVITY)
    lineage = [-1]
    for index in range(3 + seed):
        # Pinocchio wants its joints depth first.
        lineage = lineage[: max(1 + (index > 0), len(lineage) - random.integers(3))]
        axis, spread, mass = (
            random.normal(size=3),
            random.normal(size=(3, 3)),
            random.uniform(0.2, 3) * (index % 4 != 1),
        )
        link = {
            "parent": lineage[-1],
            "origin": random.normal(size=3) * (index % 4 != 2),
            "axis": axis / np.linalg.norm(axis),
            "slides": bool(random.random() < 0.3),
            "mass": mass,
            "centre": random.normal(size=3),
            "inertia": mass * (np.trace(spread @ spread.T) * np.eye(3) - spread @ spread.T) / 10,
        }
        kind = pin.JointModelPrismaticUnaligned if link["slides"] else pin.JointModelRevoluteUnaligned
        joint = model.addJoint(link["parent"] + 1, kind(link["axis"]), pin.SE3(np.eye(3), link["origin"]), str(index))
        model.appendBodyToJoint(joint, pin.Inertia(mass, link["centre"], link["inertia"]), pin.SE3.Identity())
        links.append(link)
        lineage.append(index)
    state, data = random.normal(size=(3, len(links))), model.createData()
    efforts = pin.rnea(model, data, *state).copy()
    by_coordinates, by_speeds, _ = map(np.array, pin.computeRNEADerivatives(model, data, *state))
    return {
        "links": links,
        "state": state,
        "efforts": efforts,
        "by_coordinates": by_coordinates,
        "by_speeds": by_speeds,
    }


if __name__ == "__main__":
    cases = ",\n".join(json.dumps(case(seed), default=np.ndarray.tolist) for seed in range(8))
    text = f'{{"pinocchio": "{pin.__version__}", "gravity": {GRAVITY}, "cases": [\n{cases}\n]}}\n'
    (Path(__file__).resolve().parents[1] / "tests" / "fixtures" / "pinocchio.json").write_text(text)
