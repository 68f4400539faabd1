"""Draws declared parameters, each with the widget that suits its kind."""

from collections.abc import Iterable
from typing import Any

from bpy.types import Context, UILayout, UIList

from ..core import kinds
from ..core.edits.stack import Step
from ..core.errors import listed
from ..core.parameters import Items, Parameter
from ..core.signal.bands import band_count, band_frequency
from ..scene import curve_widget, watching
from ..scene.properties import has_switch, selection, settings_of, switch
from ..scene.rigs import require_rig
from .base import draw_notes, shown_stack, shown_step

# Parameters that mean nothing unless another has this value.
_ONLY_WITH = {
    "strength": lambda settings: settings.preset != "none",
    "curve": lambda settings: settings.shape == "curve",
    **dict.fromkeys(("low", "high", "softness"), lambda settings: settings.limits),
}
# Lists that take room and are seldom needed.
_FOLDED = {"weight_keys", "bone_weights", "band_weights", "more", "offsets"}


class MOTION_SCULPT_UL_items(UIList):
    def draw_item(  # type: ignore[override]
        self,
        context: Context,
        layout: UILayout,
        _data: Any,
        item: Any,
        _icon: int,
        _active_data: Any,
        _active_name: str,
        index: int,
    ) -> None:
        settings, step = settings_of(item), shown_step(context, shown_stack(context).selected_edit)
        missed = step is not None and any(not marker.met for marker in step.outcome.markers[index : index + 1])
        icon: Any = {"footplant": "MOD_DYNAMICPAINT", "position": "EMPTY_AXIS"}.get(item.type, "NONE")
        row = layout.row()
        row.alert = missed
        row.label(text=_summary(settings), icon="ERROR" if missed else icon, translate=False)


def _summary(settings: Any) -> str:
    """What tells a list's items apart."""
    words: dict[str, Any] = {
        "other": lambda action: action.name if action else "No clip",
        "bone": str,
        "frame": "frame {}".format,
        "to": "to {}".format,
        "weight": "at {:.2f}".format,
    }
    text = " ".join(describe(getattr(settings, name)) for name, describe in words.items() if hasattr(settings, name))
    return text.capitalize() if text.startswith("frame ") else text


def draw_parameters(
    layout: UILayout, context: Context, settings: Any, parameters: Iterable[Parameter], step: Step | None
) -> None:
    for parameter in parameters:
        if parameter.name in _ONLY_WITH and not _ONLY_WITH[parameter.name](settings):
            continue
        place: UILayout | None = layout
        if parameter.name in _FOLDED:
            header, place = layout.panel(
                f"motion_sculpt_{type(settings).__name__}_{parameter.name}", default_closed=True
            )
            header.label(text=parameter.label)
        elif has_switch(parameter):
            layout.prop(settings, switch(parameter))
            place = layout if getattr(settings, switch(parameter)) else None
        if place:
            _draw_widget(place, context, settings, parameter, step)


def _draw_widget(layout: UILayout, context: Context, settings: Any, parameter: Parameter, step: Step | None) -> None:
    name = parameter.name
    match parameter.kind:
        case Items():
            _draw_items(layout, context, settings, parameter, step)
        case kinds.Gains():
            _draw_bands(layout, settings, name, step)
        case kinds.Curve():
            if node := curve_widget.node_of(getattr(settings, name)):
                layout.template_curve_mapping(node, "mapping")
                watching.watch_curve(settings, parameter)
        case kinds.BoneName():
            layout.prop_search(settings, name, require_rig(context).data, "bones", text="")
        case kinds.BoneNames():
            draw_notes(
                layout, context, [listed(entry.bone for entry in getattr(settings, name)) or "No bones"], "BONE_DATA"
            )
            layout.operator("motion_sculpt.use_selected_bones")
        case kinds.FrameRange():
            layout.row(align=True).prop(settings, name, text="")
        case kinds.Triple():
            layout.column(align=True).prop(settings, name, text="" if parameter.optional else parameter.label)
        case kinds.Choice() | kinds.OtherClip():
            row = layout.split(factor=0.3)
            row.label(text=parameter.label)
            row.prop(settings, name, text="")
        case _:
            layout.prop(settings, name)


def _draw_bands(layout: UILayout, settings: Any, name: str, step: Step | None) -> None:
    if step is None:
        return
    column, spectrum = layout.column(align=True), step.outcome.spectrum
    for band in range(band_count(len(step.input))):
        row = column.split(factor=0.3, align=True) if spectrum else column
        if spectrum:
            row.progress(factor=spectrum[band])
        row.prop(settings, name, index=band, text=f"{band_frequency(band, step.input.fps):.2g} Hz", slider=True)


def _draw_items(layout: UILayout, context: Context, settings: Any, parameter: Parameter, step: Step | None) -> None:
    assert isinstance(parameter.kind, Items)
    stored, index = getattr(settings, parameter.name), getattr(settings, selection(parameter))
    path = settings.path_from_id(parameter.name)
    if parameter.name == "pose_keys":
        layout.operator("motion_sculpt.key_pose", icon="KEY_HLT")
    row = layout.row()
    row.template_list("MOTION_SCULPT_UL_items", path, settings, parameter.name, settings, selection(parameter), rows=2)
    side = row.column(align=True)
    side.operator("motion_sculpt.add_item", text="", icon="ADD").path = path
    side.operator("motion_sculpt.delete_item", text="", icon="REMOVE").path = path
    if index < len(stored):
        item = stored[index]
        draw_parameters(
            layout.box(), context, settings_of(item), parameter.kind.type_named(item.type).parameters(), step
        )
