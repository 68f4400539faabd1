"""The overlay's colours, taken from the theme."""

from bpy.types import Context

_UI_THEME_PROPERTIES = {
    "handle": "gizmo_primary",
    "met": "axis_y",
    "missed": "axis_x",
    "highlight": "gizmo_hi",
    "left": "axis_z",
    "right": "axis_x",
    "ghost": "gizmo_secondary",
    "centre": "gizmo_primary",
    "forward": "axis_y",
}


def theme_colour(context: Context, name: str) -> tuple[float, ...]:
    theme = context.preferences.themes[0]
    if name == "selected":
        return tuple(theme.view_3d.object_selected[:3])
    return tuple(getattr(theme.user_interface, _UI_THEME_PROPERTIES[name])[:3])
