"""Path edits as recipe data, and things to walk on."""

import bpy
import numpy as np

from motion_sculpt.core.math.arrays import from_plane, to_plane
from motion_sculpt.core.model.scenery import Polyline, Terrain
from motion_sculpt.core.path.root_path import RootPath


def handle_places(motion):
    root_path = RootPath(motion)
    return root_path.points[root_path.handles] * root_path.leg_length


def moves_to(places):
    return [{"handle": index, "position": place.tolist()} for index, place in enumerate(places)]


def bent(places, angle):
    """With the second half turned about the middle handle."""
    plan, middle = to_plane(places), len(places) // 2
    plan[middle:] = plan[middle] + (plan[middle:] - plan[middle]) * np.exp(1j * angle)
    return from_plane(plan, places[:, 2])


def stretched(places, factor):
    return places[0] + (places - places[0]) * (factor, factor, 1)


def climbing(places, rise):
    return places + np.outer(np.arange(len(places)), (0, 0, rise))


def zigzag(places, width):
    along = to_plane(places[-1] - places[0])
    sides = np.pad((-1.0) ** np.arange(len(places) - 2), 1)
    return from_plane(to_plane(places) + 1j * along / abs(along) * width * sides, places[:, 2])


def circle(radius):
    return Polyline(from_plane(radius * np.exp(1j * np.linspace(0, 2 * np.pi, 400)), 0.0), closed=True)


class Slope(Terrain):
    """z = rise * y."""

    def __init__(self, rise):
        self.rise = rise

    def heights_and_normals(self, places):
        return self.rise * places[:, 1], np.tile([0, -self.rise, 1] / np.hypot(1, self.rise), (len(places), 1))


def add_curve(points, kind="BEZIER", *, closed=False):
    curve = bpy.data.curves.new("Route", "CURVE")
    curve.dimensions = "3D"
    spline = curve.splines.new(kind)
    controls = spline.bezier_points if kind == "BEZIER" else spline.points
    controls.add(len(points) - 1)
    for control, point in zip(controls, points, strict=True):
        control.co = point if kind == "BEZIER" else (*point, 1)
        if kind == "BEZIER":
            control.handle_left_type = control.handle_right_type = "AUTO"
    spline.use_cyclic_u, spline.use_endpoint_u, spline.order_u = closed, True, 3
    item = bpy.data.objects.new("Route", curve)
    bpy.context.scene.collection.objects.link(item)
    return item


def add_ball(flights=(30, 24, 18, 12), speed=0.05, radius=0.2):
    """An empty that bounces along X under a gravity of 0.01 a frame squared, for these many frames each."""
    ball = bpy.data.objects.new("Ball", None)
    bpy.context.scene.collection.objects.link(ball)
    bpy.context.view_layer.objects.active = ball
    heights = [0.0, *(0.005 * t * (frames - t) for frames in flights for t in range(1, frames + 1))]
    for row, height in enumerate(heights):
        ball.location = (speed * row, 0, radius + height)
        ball.keyframe_insert("location", frame=row + 1)
    return ball
