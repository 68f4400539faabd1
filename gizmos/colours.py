"""The overlay's colours, taken from the theme."""

from bpy.types import Context

_FROM_THEME = {
    "handle": "gizmo_primary",
    "foot0": "gizmo_secondary",
    "foot1": "axis_z",
    "met": "axis_y",
    "missed": "axis_x",
    "highlight": "gizmo_hi",
}


def colour(context: Context, tone: str) -> tuple[float, float, float]:
    theme = context.preferences.themes[0]
    found = theme.view_3d.object_selected if tone == "selected" else getattr(theme.user_interface, _FROM_THEME[tone])
    red, green, blue = found[:3]
    return red, green, blue
