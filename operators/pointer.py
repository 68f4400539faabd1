"""Turns mouse movement into movement in the world."""

from bpy.types import Context, Event
from bpy_extras import view3d_utils
from mathutils import Vector, geometry

_PRECISION = 0.1
_GRAZING = 0.15  # the sine of the flattest view in which the floor can still be pointed at


class Pointer:
    """Follows the mouse across the view, along the floor, or along one axis."""

    def __init__(self, event: Event, anchor: Vector, *, on_floor: bool) -> None:
        self.axis = ""
        self._anchor, self._on_floor = anchor, on_floor
        self._start = Vector((event.mouse_region_x, event.mouse_region_y))
        self._real, self._slowed = self._start.copy(), self._start.copy()

    def follow(self, context: Context, event: Event) -> None:
        real = Vector((event.mouse_region_x, event.mouse_region_y))
        # A hand that shakes during a click is not dragging.
        if self._real == self._start and (real - self._start).length <= context.preferences.inputs.drag_threshold_mouse:
            return
        self._slowed += (real - self._real) * (_PRECISION if event.shift else 1.0)
        self._real = real

    def toggle_axis(self, axis: str) -> None:
        self.axis = "" if axis == self.axis else axis

    def delta(self, context: Context) -> Vector:
        return self._place(context, self._slowed) - self._place(context, self._start)

    def _place(self, context: Context, mouse: Vector) -> Vector:
        in_view = view3d_utils.region_2d_to_location_3d(context.region, context.region_data, mouse, self._anchor)
        sight = view3d_utils.region_2d_to_vector_3d(context.region, context.region_data, mouse)
        if self.axis:
            along = Vector([float(axis == self.axis) for axis in "XYZ"])
            nearest = geometry.intersect_line_line(self._anchor, self._anchor + along, in_view, in_view + sight)
            return nearest[0] if nearest and sight.cross(along).length > _GRAZING else self._anchor
        if not self._on_floor:
            return in_view
        if abs(sight.z) > _GRAZING:
            in_view -= sight * ((in_view.z - self._anchor.z) / sight.z)
        return Vector((in_view.x, in_view.y, self._anchor.z))
