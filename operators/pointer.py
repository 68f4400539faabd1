"""Turns mouse movement into movement in the world, with the keys of Blender's own transforms."""

import math
from dataclasses import dataclass

from bpy.types import Context, Event
from bpy_extras import view3d_utils
from mathutils import Vector, geometry

_AXES = {"X": (1, 0, 0), "Y": (0, 1, 0), "Z": (0, 0, 1)}


@dataclass(frozen=True)
class PointerTuning:
    """Angles are in radians."""

    precision_factor: float = 0.1  # scales movement and snap steps while Shift is held
    min_view_sine: float = 0.15  # of the angle between the view ray and a plane or axis; below it, that is edge-on
    angle_snap_step: float = math.radians(5)
    min_lever: float = 40.0  # pixels from a pivot, within which the mouse cannot be said to go round it
    radians_per_pixel: float = math.radians(0.4)  # when rotating by sideways movement


TUNING = PointerTuning()


class Pointer:
    """Follows the mouse across the view, in a plane or along an axis, or round a pivot."""

    def __init__(
        self, event: Event, anchor: Vector, size: float, *, plane: str = "", free_if_edge_on: bool = False
    ) -> None:
        """`anchor` is the dragged point, and `size` the character's, which sets the snap step. Both are in world units.

        With no axis locked, movement stays in the plane normal to the axis `plane`. It is in the view plane if
        `plane` is empty, or if that plane is seen edge-on and `free_if_edge_on` is set.
        """
        self.axis, self.plane_lock = "", False  # a plane lock keeps to the plane normal to the locked axis
        self.snapping = False
        self._anchor, self._plane, self._free_if_edge_on = anchor, plane, free_if_edge_on
        self._snap_step = 10.0 ** round(math.log10(size / 8))
        self._start = Vector((event.mouse_region_x, event.mouse_region_y))
        self._mouse, self._virtual_mouse = self._start.copy(), self._start.copy()  # Shift slows the virtual one
        self._precise, self._angle = False, 0.0

    @property
    def lock_text(self) -> str:
        return f" {'without' if self.plane_lock else 'along'} {self.axis}" if self.axis else ""

    def handle_event(self, context: Context, event: Event) -> bool:
        """Handle a mouse move, an axis lock or Ctrl. Returns whether the event was used."""
        if event.type == "MOUSEMOVE":
            self._move_mouse(context, event)
        elif event.type in ("LEFT_CTRL", "RIGHT_CTRL"):
            self.snapping = event.value == "PRESS"
        elif event.type in _AXES and event.value == "PRESS" and not event.ctrl:
            pressed_again = (self.axis, self.plane_lock) == (event.type, event.shift)
            self.axis, self.plane_lock = ("", False) if pressed_again else (event.type, event.shift)
        else:
            return False
        return True

    def delta(self, context: Context) -> Vector:
        delta = self._unproject(context, self._virtual_mouse) - self._unproject(context, self._start)
        return Vector([self.snapped(component, self._snap_step) for component in delta[:]])

    def delta_z(self, context: Context) -> float:
        """The movement along world Z alone, without snapping."""
        start, now = (self._on_axis(context, mouse, "Z") for mouse in (self._start, self._virtual_mouse))
        return float((now - start).z)

    def angle_around(self, context: Context, pivot: Vector) -> float:
        """The radians about Z through which the mouse has gone round `pivot`, whole turns included."""
        start = self._in_plane(context, self._start, pivot, "Z") - pivot
        now = self._in_plane(context, self._virtual_mouse, pivot, "Z") - pivot
        wrapped = math.atan2(now.y, now.x) - math.atan2(start.y, start.x)
        self._angle += math.remainder(wrapped - self._angle, math.tau)
        return self.snapped(self._angle, TUNING.angle_snap_step)

    def sideways_angle(self) -> float:
        """Radians in proportion to the mouse's sideways movement, for a pivot that is right under the mouse."""
        return self.snapped((self._start.x - self._virtual_mouse.x) * TUNING.radians_per_pixel, TUNING.angle_snap_step)

    def turn_in_view(self, context: Context) -> tuple[float, Vector]:
        """Radians about the locked axis or else the line of sight, and that axis, as Blender's own Rotate has them."""
        towards_viewer = context.region_data.view_rotation @ Vector(_AXES["Z"])
        axis = Vector(_AXES[self.axis]) if self.axis else towards_viewer
        pivot = view3d_utils.location_3d_to_region_2d(context.region, context.region_data, self._anchor)
        if pivot is None or (self._start - pivot).length < TUNING.min_lever:
            angle = self.sideways_angle()
        else:
            wrapped = (self._virtual_mouse - pivot).angle_signed(self._start - pivot, 0.0)
            self._angle += math.remainder(wrapped - self._angle, math.tau)
            angle = self.snapped(self._angle, TUNING.angle_snap_step)
        return math.copysign(1, axis.dot(towards_viewer)) * angle, axis

    def start_on_anchor(self, context: Context) -> None:
        """Measure from the anchor, so that it jumps to the mouse."""
        self._start = (
            view3d_utils.location_3d_to_region_2d(context.region, context.region_data, self._anchor) or self._start
        )

    def restart(self) -> None:
        """Measure from the mouse's present position."""
        self._start, self._virtual_mouse = self._mouse.copy(), self._mouse.copy()
        self._angle = 0.0

    def snapped(self, value: float, step: float) -> float:
        step *= TUNING.precision_factor if self._precise else 1.0
        return round(value / step) * step if self.snapping else value

    def _move_mouse(self, context: Context, event: Event) -> None:
        mouse = Vector((event.mouse_region_x, event.mouse_region_y))
        # A hand that shakes during a click is not dragging.
        threshold = context.preferences.inputs.drag_threshold_mouse
        if self._mouse == self._start and (mouse - self._start).length <= threshold:
            return
        self._virtual_mouse += (mouse - self._mouse) * (TUNING.precision_factor if event.shift else 1.0)
        self._mouse, self._precise, self.snapping = mouse, event.shift, event.ctrl

    def _unproject(self, context: Context, mouse: Vector) -> Vector:
        if self.axis and not self.plane_lock:
            return self._on_axis(context, mouse, self.axis)
        plane = self.axis or self._plane
        if not plane or (not self.axis and self._free_if_edge_on and self._edge_on(context, self._anchor, plane)):
            return self._ray(context, mouse, self._anchor)[0]
        return self._in_plane(context, mouse, self._anchor, plane)

    def _on_axis(self, context: Context, mouse: Vector, axis: str) -> Vector:
        (in_view, ray), direction = self._ray(context, mouse, self._anchor), Vector(_AXES[axis])
        nearest = geometry.intersect_line_line(self._anchor, self._anchor + direction, in_view, in_view + ray)
        return nearest[0] if nearest and ray.cross(direction).length > TUNING.min_view_sine else self._anchor

    def _in_plane(self, context: Context, mouse: Vector, anchor: Vector, axis: str) -> Vector:
        (point, ray), normal = self._ray(context, mouse, anchor), Vector(_AXES[axis])
        if not self._edge_on(context, anchor, axis):
            # Clamp the ray's slope: at the horizon the intersection goes to infinity, and returns from behind.
            facing = math.copysign(1, self._ray(context, self._start, anchor)[1].dot(normal))
            slope = facing * max(facing * ray.dot(normal), TUNING.min_view_sine / 2)
            point -= ray * ((point - anchor).dot(normal) / slope)
        return point - normal * (point - anchor).dot(normal)

    def _edge_on(self, context: Context, anchor: Vector, axis: str) -> bool:
        return abs(self._ray(context, self._start, anchor)[1].dot(Vector(_AXES[axis]))) <= TUNING.min_view_sine

    @staticmethod
    def _ray(context: Context, mouse: Vector, anchor: Vector) -> tuple[Vector, Vector]:
        """The point under the mouse at the anchor's depth, and the view ray's direction, in world space."""
        view = context.region, context.region_data, mouse
        return view3d_utils.region_2d_to_location_3d(*view, anchor), view3d_utils.region_2d_to_vector_3d(*view)


class PixelPointer:
    """Follows the mouse in the region's pixels, for drags in time."""

    def __init__(self, event: Event) -> None:
        self.start = self.mouse = Vector((event.mouse_region_x, event.mouse_region_y))

    def handle_event(self, context: Context, event: Event) -> bool:
        mouse = Vector((event.mouse_region_x, event.mouse_region_y))
        is_drag = (
            self.mouse != self.start or (mouse - self.start).length > context.preferences.inputs.drag_threshold_mouse
        )
        if is_move := event.type == "MOUSEMOVE" and is_drag:
            self.mouse = mouse
        return is_move
