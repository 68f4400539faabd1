"""A picture of what is found in a clip: its path and footprints from above, and a chart of its contacts."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.analysis.flights import find_flights
from ...core.kinematics.skeleton import Point
from ...core.math.arrays import Complexes, from_plane, to_plane
from ...core.model.motion import Motion
from ...core.path.handles import handle_frames
from .drawing import material, place, render, tube

_Colour = tuple[float, float, float]
_INK, _PAPER, _FAINT, _FLIGHT = (0.03, 0.03, 0.04), (0.93, 0.93, 0.92), (0.7, 0.71, 0.73), (0.35, 0.36, 0.4)
_LIMBS = ((0.03, 0.3, 0.75), (0.85, 0.3, 0.05), (0.08, 0.45, 0.2), (0.5, 0.12, 0.55))
# The sheet is measured in hundreds of pixels.
_WIDTH, _MAP, _ROW, _LEFT, _MARGIN = 12.8, 4.4, 0.42, 2.6, 0.4
_CIRCLE = np.exp(1j * np.linspace(0, 2 * np.pi, 20, endpoint=False))


class _Sheet:
    """Places are complex, from the top left corner. What is drawn later lies on top."""

    def __init__(self) -> None:
        self.scene: Any = bpy.data.scenes.new("Chart")
        self._materials: dict[_Colour, Any] = {}

    def fill(self, shapes: list[Complexes], colour: _Colour) -> None:
        """Each on a level of its own, since the renderer cannot tell which of two in one plane to show."""
        mesh, ends = bpy.data.meshes.new("Shapes"), np.cumsum([len(shape) for shape in shapes])
        corners = [point for index, own in enumerate(shapes) for point in from_plane(own, 0.02 * index / len(shapes))]
        mesh.from_pydata(corners, [], [range(end - len(own), end) for own, end in zip(shapes, ends, strict=True)])
        self._add(mesh, colour)

    def line(self, points: Complexes, colour: _Colour, width: float) -> None:
        self._add(tube(from_plane(points, 0.0), width / 2), colour)

    def text(self, words: str, at: complex, size: float = 0.19, align: str = "LEFT") -> None:
        font: Any = bpy.data.curves.new("Text", "FONT")
        font.body, font.size, font.align_x, font.align_y = words, size, align, "CENTER"
        self._add(font, _INK, at)

    def _add(self, data: Any, colour: _Colour, at: complex = 0j) -> None:
        surface = self._materials[colour] = self._materials.get(colour) or material(colour)
        place(self.scene, data, surface, (at.real, at.imag, 0.05 * len(self.scene.objects)))


def render_chart(motion: Motion, title: str, path: Path) -> None:
    """It leaves a scene of its own behind."""
    limbs = sorted({plant.limb for plant in motion.footplants})
    sheet, height = _Sheet(), _MAP + _ROW * (len(limbs) + 1) + 2.2
    sheet.fill([_box(-1, _WIDTH + 1, 1, -height - 1)], _PAPER)
    sheet.text(title, complex(_MARGIN, -_MARGIN), 0.28)
    _draw_map(sheet, motion, limbs)
    _draw_contacts(sheet, motion, limbs, -_MAP - 1.4)
    lens = bpy.data.cameras.new("Chart")
    lens.type, lens.ortho_scale = "ORTHO", _WIDTH
    sheet.scene.camera = place(sheet.scene, lens, None, (_WIDTH / 2, -height / 2, 50))
    render(sheet.scene, round(100 * _WIDTH), height / _WIDTH, path)


def _draw_map(sheet: _Sheet, motion: Motion, limbs: list[int]) -> None:
    """The longer of the world's two axes lies across the sheet."""
    anatomy, leg = motion.anatomy, motion.anatomy.leg_length
    course = to_plane(motion.track([Point(anatomy.root)])[:, 0])
    soles = {index: to_plane(motion.track(list(anatomy.limbs[index].sole.values()))) for index in limbs}
    every = np.concatenate([course, *(own.ravel() for own in soles.values())])
    turn = -1j if np.ptp(every.imag) > np.ptp(every.real) else 1
    low, high = (complex(end((every * turn).real), end((every * turn).imag)) for end in (np.min, np.max))
    scale = min((_WIDTH - 2 * _MARGIN) / ((high - low).real + 0.6 * leg), _MAP / ((high - low).imag + 0.6 * leg))

    def drawn(points: Any) -> Any:
        return (points * turn - (low + high) / 2) * scale + complex(_WIDTH / 2, -0.7 - _MAP / 2)

    for order, index in enumerate(limbs):
        prints = (soles[index][motion.row(plant.middle)] for plant in motion.footplants if plant.limb == index)
        sheet.fill([drawn(_footprint(own[0], own[-1], leg)) for own in prints], _LIMBS[order % len(_LIMBS)])
    sheet.line(drawn(course), _INK, 0.02)
    handles = drawn(course[np.array(handle_frames(motion)) - motion.first_frame])
    sheet.fill([own + 0.05 * _CIRCLE for own in handles], _INK)
    sheet.text("start", handles[0] + 0.22j, align="CENTER")
    corner = complex(_MARGIN, -_MAP - 0.95)
    sheet.line(np.array([corner, corner + leg * scale]), _INK, 0.02)
    key = (
        f"One leg, {leg:.3g} units. From above, with +{'X' if turn == 1 else 'Y'} to the right. Dots are path handles."
    )
    sheet.text(key, corner + leg * scale + 0.15)


def _footprint(heel: complex, toe: complex, leg: float) -> Complexes:
    """An egg, wider at the toe."""
    length = max(0.8 * abs(toe - heel), 0.05 * leg)
    egg = length * _CIRCLE.real + 0.05j * leg * _CIRCLE.imag * (1 + 0.3 * _CIRCLE.real)
    return np.asarray((heel + toe) / 2 + egg * np.exp(1j * np.angle(toe - heel)))


def _draw_contacts(sheet: _Sheet, motion: Motion, limbs: list[int], top: float) -> None:
    def across(frame: float) -> float:
        return _LEFT + (frame + 0.5 - motion.first_frame) / len(motion) * (_WIDTH - _LEFT - _MARGIN)

    bottom = top - _ROW * (len(limbs) + 1)
    step = next(step * 10**power for power in range(7) for step in (1, 2, 5) if 12 * step * 10**power > len(motion))
    for frame in range(-(-motion.first_frame // step) * step, motion.last_frame + 1, step):
        sheet.line(across(frame) + 1j * np.array([top, bottom]), _FAINT, 0.01)
        sheet.text(str(frame), complex(across(frame), bottom - 0.2), align="CENTER")
    sheet.text("Frame", complex(_MARGIN, bottom - 0.2))
    sheet.text("Each foot's heel is above its toe.", complex(_LEFT, bottom - 0.52))
    for row, index in enumerate(limbs):
        middle, name = top - _ROW * (row + 0.5), motion.skeleton[motion.anatomy.limbs[index].foot].name
        sheet.text(name if len(name) < 23 else f"...{name[-20:]}", complex(_MARGIN, middle))
        bars = [
            _box(across(own.start - 0.5), across(own.end + 0.5), middle + 0.01 * sign, middle + 0.15 * sign)
            for own in motion.contacts
            for sign in [1 if own.part == "heel" else -1]
            if own.limb == index
        ]
        sheet.fill(bars, _LIMBS[row % len(_LIMBS)])
    sheet.text("In the air", complex(_MARGIN, bottom + _ROW / 2))
    flights = find_flights(motion)
    sheet.fill([_box(across(a - 0.5), across(b + 0.5), bottom + 0.1, bottom + _ROW - 0.1) for a, b in flights], _FLIGHT)


def _box(left: float, right: float, top: float, bottom: float) -> Complexes:
    return np.array([complex(left, top), complex(right, top), complex(right, bottom), complex(left, bottom)])
