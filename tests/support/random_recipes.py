"""Edits with random settings, made from their declared parameters. They parse, but need not make sense."""

import numpy as np

from motion_sculpt.core.edits import EDITS
from motion_sculpt.core.schema import kinds
from motion_sculpt.core.schema.parameters import Items

_SLOW = ("physics", "synthesize")


class RandomEdits:
    """For a scene with an action "Other", a curve "Route" and a mesh "Block"."""

    def __init__(self, seed, motion):
        self._random, self._motion = np.random.default_rng(seed), motion
        self._bones = [joint.name for joint in motion.skeleton.joints[1:]] or ["None"]

    def edit(self, without=_SLOW):
        return self._item([declared for declared in EDITS.types if declared.key not in without])

    def _item(self, types):
        declared, data = self._one_of(types), {}
        for parameter in declared.parameters():
            needed = parameter.required or isinstance(parameter.kind, Items | kinds.OtherClip)
            if parameter.name != "enabled" and (needed or self._random.random() < 0.3):
                data[parameter.name] = self._value(parameter.kind, parameter.default)
        return {"type": declared.key} | {name: value for name, value in data.items() if value is not None}

    def _value(self, kind, default):
        random, leg = self._random, self._motion.leg_length
        match kind:
            case Items():
                return [self._item(kind.types) for _ in range(random.integers(3))]
            case kinds.Flag():
                return bool(random.integers(2))
            case kinds.Frame():
                return self._frame()
            case kinds.FrameRange():
                first, last = sorted([self._frame(), self._frame()])
                return [first, max(last, first + 1)]
            case kinds.Count():
                return int(np.clip(random.integers(-1, 4), kind.least, kind.most))
            case kinds.Number():
                usual = default if isinstance(default, float) and default else 1.0
                return float(np.clip(usual * self._one_of([-1, 0, 0.3, 1, 1.2, 3]), kind.least, kind.most))
            case kinds.Triple():
                return (random.normal(size=3) * self._one_of([0, 0.1, 1]) * (leg if kind.is_length else 30)).tolist()
            case kinds.Choice():
                return self._one_of(list(kind.options))
            case kinds.Gains():
                return random.uniform(0, 2, random.integers(8)).tolist()
            case kinds.OtherClip():
                return {"action": "Other"}
            case kinds.SceneObject():
                return "Route" if kind.form == "curve" else "Block"
            case kinds.BoneName() if not isinstance(kind, kinds.OtherBone):
                return self._one_of(self._bones)
            case kinds.BoneNames() | kinds.BonePair():
                count = 2 if isinstance(kind, kinds.BonePair) else random.integers(4)
                return [self._one_of(self._bones) for _ in range(count)]
        return None

    def _frame(self):
        """Often at an end of the clip, or just beyond it."""
        first, last = self._motion.first_frame, self._motion.last_frame
        inside = self._random.integers(first, last + 1, 7).tolist()
        return self._one_of([first - 1, first, first + 1, last - 1, last, last + 1, *inside])

    def _one_of(self, options):
        return options[self._random.integers(len(options))]
