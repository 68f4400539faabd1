"""Turns mouse movement into movement in the world, with the keys of Blender's own transforms."""

import math

from bpy.types import Context, Event
from bpy_extras import view3d_utils
from mathutils import Vector, geometry

_PRECISION = 0.1
_GRAZING = 0.15  # the sine of the flattest view in which a plane can still be pointed at
_ANGLE_STEP = math.radians(5)
_RADIANS_A_PIXEL = math.radians(0.4)
_AXES = {"X": (1, 0, 0), "Y": (0, 1, 0), "Z": (0, 0, 1)}


class Pointer:
    """Follows the mouse across the view, in a plane or along an axis, or round a pivot."""

    def __init__(self, event: Event, anchor: Vector, size: float, *, plane: str = "", firm: bool = True) -> None:
        """`size` is that of the character, in world units, and sets the step of snapping.

        With no lock it stays in the plane across the axis `plane`. Unless that is `firm`, it leaves
        the plane in a view that sees it edge on.
        """
        self.axis, self.across = "", False
        self.snapping = False
        self._anchor, self._plane, self._firm = anchor, plane, firm
        self._step = 10.0 ** round(math.log10(size / 8))
        self._start = Vector((event.mouse_region_x, event.mouse_region_y))
        self._real, self._slowed = self._start.copy(), self._start.copy()
        self._precise, self._angle = False, 0.0

    @property
    def lock(self) -> str:
        """For the header."""
        return f" {'without' if self.across else 'along'} {self.axis}" if self.axis else ""

    def handle(self, context: Context, event: Event) -> bool:
        """Whether the event was one for the pointer."""
        if event.type == "MOUSEMOVE":
            self._follow(context, event)
        elif event.type in ("LEFT_CTRL", "RIGHT_CTRL"):
            self.snapping = event.value == "PRESS"
        elif event.type in _AXES and event.value == "PRESS" and not event.ctrl:
            again = (self.axis, self.across) == (event.type, event.shift)
            self.axis, self.across = ("", False) if again else (event.type, event.shift)
        else:
            return False
        return True

    def delta(self, context: Context) -> Vector:
        delta = self._place(context, self._slowed) - self._place(context, self._start)
        return Vector([self.snapped(part, self._step) for part in delta[:]])

    def rise(self, context: Context) -> float:
        """The move along Z alone, without snapping."""
        return float((self._along(context, self._slowed, "Z") - self._along(context, self._start, "Z")).z)

    def angle(self, context: Context, pivot: Vector) -> float:
        """The radians about Z through which the mouse has gone round `pivot`, whole turns included."""
        start, now = (self._in_plane(context, mouse, pivot, "Z") - pivot for mouse in (self._start, self._slowed))
        turned = math.atan2(now.y, now.x) - math.atan2(start.y, start.x)
        self._angle += math.remainder(turned - self._angle, math.tau)
        return self.snapped(self._angle, _ANGLE_STEP)

    def sweep(self) -> float:
        """Radians from the mouse's move sideways, for turning something that the mouse is right on top of."""
        return self.snapped((self._start.x - self._slowed.x) * _RADIANS_A_PIXEL, _ANGLE_STEP)

    def restart(self) -> None:
        """Count from where the mouse is now."""
        self._start, self._slowed = self._real.copy(), self._real.copy()

    def snapped(self, value: float, step: float) -> float:
        step *= _PRECISION if self._precise else 1.0
        return round(value / step) * step if self.snapping else value

    def _follow(self, context: Context, event: Event) -> None:
        real = Vector((event.mouse_region_x, event.mouse_region_y))
        # A hand that shakes during a click is not dragging.
        if self._real == self._start and (real - self._start).length <= context.preferences.inputs.drag_threshold_mouse:
            return
        self._slowed += (real - self._real) * (_PRECISION if event.shift else 1.0)
        self._real, self._precise, self.snapping = real, event.shift, event.ctrl

    def _place(self, context: Context, mouse: Vector) -> Vector:
        if self.axis and not self.across:
            return self._along(context, mouse, self.axis)
        plane = self.axis or self._plane
        if not plane or (not self.axis and not self._firm and self._edge_on(context, self._anchor, plane)):
            return self._ray(context, mouse, self._anchor)[0]
        return self._in_plane(context, mouse, self._anchor, plane)

    def _along(self, context: Context, mouse: Vector, axis: str) -> Vector:
        (in_view, sight), along = self._ray(context, mouse, self._anchor), Vector(_AXES[axis])
        nearest = geometry.intersect_line_line(self._anchor, self._anchor + along, in_view, in_view + sight)
        return nearest[0] if nearest and sight.cross(along).length > _GRAZING else self._anchor

    def _in_plane(self, context: Context, mouse: Vector, anchor: Vector, axis: str) -> Vector:
        (place, sight), normal = self._ray(context, mouse, anchor), Vector(_AXES[axis])
        if not self._edge_on(context, anchor, axis):
            # Towards the horizon the place would run off to infinity, and then come back from behind.
            facing = math.copysign(1, self._ray(context, self._start, anchor)[1].dot(normal))
            slope = facing * max(facing * sight.dot(normal), _GRAZING / 2)
            place -= sight * ((place - anchor).dot(normal) / slope)
        return place - normal * (place - anchor).dot(normal)

    def _edge_on(self, context: Context, anchor: Vector, axis: str) -> bool:
        return abs(self._ray(context, self._start, anchor)[1].dot(Vector(_AXES[axis]))) <= _GRAZING

    @staticmethod
    def _ray(context: Context, mouse: Vector, anchor: Vector) -> tuple[Vector, Vector]:
        """The point under the mouse at the anchor's depth, and the line of sight."""
        view = context.region, context.region_data, mouse
        return view3d_utils.region_2d_to_location_3d(*view, anchor), view3d_utils.region_2d_to_vector_3d(*view)
