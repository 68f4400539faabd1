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
from .drawing import add_object, emission_material, render, tube

_Colour = tuple[float, float, float]
_FOREGROUND = (0.03, 0.03, 0.04)
_BACKGROUND = (0.93, 0.93, 0.92)
_GRID_COLOUR = (0.7, 0.71, 0.73)
_FLIGHT_COLOUR = (0.35, 0.36, 0.4)
_LIMB_COLOURS = ((0.03, 0.3, 0.75), (0.85, 0.3, 0.05), (0.08, 0.45, 0.2), (0.5, 0.12, 0.55))
_WIDTH = 12.8  # in hundreds of pixels, as are all lengths on the sheet
_MAP_HEIGHT = 4.4
_ROW_HEIGHT = 0.42
_BARS_LEFT = 2.6
_MARGIN = 0.4
_CIRCLE = np.exp(1j * np.linspace(0, 2 * np.pi, 20, endpoint=False))


class _Sheet:
    """A 2D canvas. Points are complex, with y up and 0 at the top left corner. Later shapes lie on top."""

    def __init__(self) -> None:
        self.scene: Any = bpy.data.scenes.new("Chart")
        self._materials: dict[_Colour, Any] = {}

    def fill(self, shapes: list[Complexes], colour: _Colour) -> None:
        """Fill polygons, each at a slightly different height so that overlapping ones do not z-fight."""
        mesh, ends = bpy.data.meshes.new("Shapes"), np.cumsum([len(shape) for shape in shapes])
        corners = [point for i, shape in enumerate(shapes) for point in from_plane(shape, 0.02 * i / len(shapes))]
        mesh.from_pydata(corners, [], [range(end - len(shape), end) for shape, end in zip(shapes, ends, strict=True)])
        self._add(mesh, colour)

    def line(self, points: Complexes, colour: _Colour, width: float) -> None:
        self._add(tube(from_plane(points, 0.0), width / 2), colour)

    def text(self, words: str, at: complex, size: float = 0.19, align: str = "LEFT") -> None:
        font: Any = bpy.data.curves.new("Text", "FONT")
        font.body, font.size, font.align_x, font.align_y = words, size, align, "CENTER"
        self._add(font, _FOREGROUND, at)

    def _add(self, data: Any, colour: _Colour, at: complex = 0j) -> None:
        material = self._materials[colour] = self._materials.get(colour) or emission_material(colour)
        add_object(self.scene, data, material, (at.real, at.imag, 0.05 * len(self.scene.objects)))


def render_chart(motion: Motion, title: str, path: Path) -> None:
    """Save the picture to `path`. The scene that is built for it stays in the file."""
    limbs = sorted({plant.limb for plant in motion.footplants})
    sheet, height = _Sheet(), _MAP_HEIGHT + _ROW_HEIGHT * (len(limbs) + 1) + 2.2
    sheet.fill([_rectangle(-1, _WIDTH + 1, 1, -height - 1)], _BACKGROUND)
    sheet.text(title, complex(_MARGIN, -_MARGIN), 0.28)
    _draw_map(sheet, motion, limbs)
    _draw_contacts(sheet, motion, limbs, -_MAP_HEIGHT - 1.4)
    camera = bpy.data.cameras.new("Chart")
    camera.type, camera.ortho_scale = "ORTHO", _WIDTH
    sheet.scene.camera = add_object(sheet.scene, camera, None, (_WIDTH / 2, -height / 2, 50))
    render(sheet.scene, round(100 * _WIDTH), height / _WIDTH, path)


def _draw_map(sheet: _Sheet, motion: Motion, limbs: list[int]) -> None:
    """The root path, footprints and path handles from above, with the longer of X and Y across the sheet."""
    character, leg_length = motion.character, motion.leg_length
    root_path = to_plane(motion.track([Point(character.root)])[:, 0])
    soles = {index: to_plane(motion.track(list(character.limbs[index].sole.values()))) for index in limbs}
    all_points = np.concatenate([root_path, *(sole.ravel() for sole in soles.values())])
    rotation = -1j if np.ptp(all_points.imag) > np.ptp(all_points.real) else 1
    rotated = all_points * rotation
    low, high = complex(rotated.real.min(), rotated.imag.min()), complex(rotated.real.max(), rotated.imag.max())
    extent, padding = high - low, 0.6 * leg_length
    scale = min((_WIDTH - 2 * _MARGIN) / (extent.real + padding), _MAP_HEIGHT / (extent.imag + padding))

    def world_to_sheet(points: Any) -> Any:
        return (points * rotation - (low + high) / 2) * scale + complex(_WIDTH / 2, -0.7 - _MAP_HEIGHT / 2)

    for order, index in enumerate(limbs):
        planted = (soles[index][motion.row(plant.middle)] for plant in motion.footplants if plant.limb == index)
        prints = [world_to_sheet(_footprint(sole[0], sole[-1], leg_length)) for sole in planted]
        sheet.fill(prints, _LIMB_COLOURS[order % len(_LIMB_COLOURS)])
    sheet.line(world_to_sheet(root_path), _FOREGROUND, 0.02)
    handles = world_to_sheet(root_path[np.array(handle_frames(motion)) - motion.first_frame])
    sheet.fill([handle + 0.05 * _CIRCLE for handle in handles], _FOREGROUND)
    sheet.text("start", handles[0] + 0.22j, align="CENTER")
    corner = complex(_MARGIN, -_MAP_HEIGHT - 0.95)
    sheet.line(np.array([corner, corner + leg_length * scale]), _FOREGROUND, 0.02)
    axis = "X" if rotation == 1 else "Y"
    legend = f"One leg, {leg_length:.3g} units. From above, with +{axis} to the right. Dots are path handles."
    sheet.text(legend, corner + leg_length * scale + 0.15)


def _footprint(heel: complex, toe: complex, leg_length: float) -> Complexes:
    """An egg, wider at the toe."""
    length = max(0.8 * abs(toe - heel), 0.05 * leg_length)
    egg = length * _CIRCLE.real + 0.05j * leg_length * _CIRCLE.imag * (1 + 0.3 * _CIRCLE.real)
    return np.asarray((heel + toe) / 2 + egg * np.exp(1j * np.angle(toe - heel)))


def _draw_contacts(sheet: _Sheet, motion: Motion, limbs: list[int], top: float) -> None:
    def frame_to_x(frame: float) -> float:
        return _BARS_LEFT + (frame + 0.5 - motion.first_frame) / len(motion) * (_WIDTH - _BARS_LEFT - _MARGIN)

    def bar(first: int, last: int, y0: float, y1: float) -> Complexes:
        return _rectangle(frame_to_x(first - 0.5), frame_to_x(last + 0.5), y0, y1)

    bottom = top - _ROW_HEIGHT * (len(limbs) + 1)
    step = next(step * 10**power for power in range(7) for step in (1, 2, 5) if 12 * step * 10**power > len(motion))
    for frame in range(-(-motion.first_frame // step) * step, motion.last_frame + 1, step):
        sheet.line(frame_to_x(frame) + 1j * np.array([top, bottom]), _GRID_COLOUR, 0.01)
        sheet.text(str(frame), complex(frame_to_x(frame), bottom - 0.2), align="CENTER")
    sheet.text("Frame", complex(_MARGIN, bottom - 0.2))
    sheet.text("Each foot's heel is above its toe.", complex(_BARS_LEFT, bottom - 0.52))
    for row, index in enumerate(limbs):
        middle, name = top - _ROW_HEIGHT * (row + 0.5), motion.skeleton[motion.character.limbs[index].foot].name
        sheet.text(name if len(name) < 23 else f"...{name[-20:]}", complex(_MARGIN, middle))
        bars = []
        for contact in (contact for contact in motion.contacts if contact.limb == index):
            sign = 1 if contact.part == "heel" else -1
            bars.append(bar(contact.start, contact.end, middle + 0.01 * sign, middle + 0.15 * sign))
        sheet.fill(bars, _LIMB_COLOURS[row % len(_LIMB_COLOURS)])
    sheet.text("In the air", complex(_MARGIN, bottom + _ROW_HEIGHT / 2))
    bars = [bar(first, last, bottom + 0.1, bottom + _ROW_HEIGHT - 0.1) for first, last in find_flights(motion)]
    sheet.fill(bars, _FLIGHT_COLOUR)


def _rectangle(left: float, right: float, top: float, bottom: float) -> Complexes:
    return np.array([complex(left, top), complex(right, top), complex(right, bottom), complex(left, bottom)])
