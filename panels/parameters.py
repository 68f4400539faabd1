"""Draws declared parameters, each with the widget that suits its kind."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from bpy.types import Context, Menu, UILayout, UIList

from ..core.edits.constraints.edit import CONSTRAINTS
from ..core.edits.eq import Equaliser, band_name
from ..core.edits.stack import Step
from ..core.edits.synthesis.goals import GOALS
from ..core.errors import join_names
from ..core.graph.examples import EXAMPLES
from ..core.graph.graph import GraphKind
from ..core.schema import kinds
from ..core.schema.parameters import Items, Parameter
from ..core.signal.laplacian_pyramid import band_count, band_frequency
from ..scene.display.labels import bone_label
from ..scene.rig.armature import active_rig, require_rig
from ..scene.session import handlers
from ..scene.stack import curve_widget
from ..scene.stack.properties import has_switch, label_with_unit, selection_name, settings_of, switch_name
from .base import draw_add_constraint, draw_notes, shown_stack, shown_step

_CONSTRAINT_ICONS: dict[str, Any] = {
    "position": "EMPTY_AXIS",
    "footplant": "MOD_DYNAMICPAINT",
    "orientation": "ORIENTATION_GIMBAL",
    "follow": "CON_LOCLIKE",
    "on_path": "CON_FOLLOWPATH",
    "distance": "DRIVER_DISTANCE",
    "same_place": "LOOP_BACK",
    "region": "CON_LOCLIMIT",
    "obstacle": "MESH_CUBE",
    "joint_limit": "CON_ROTLIMIT",
    "balance": "PIVOT_MEDIAN",
    "look_at": "HIDE_OFF",
    "grab": "VIEW_PAN",
}

_GOAL_LABELS = {goal.key: goal.label for goal in GOALS.types}


class MOTION_SCULPT_UL_items(UIList):
    def draw_item(  # type: ignore[override]
        self, context: Context, layout: UILayout, data: Any, item: Any, _icon: int, _owner: Any, prop: str, index: int
    ) -> None:
        settings, step = settings_of(item), shown_step(context, shown_stack(context).selected_edit)
        missed = step is not None and any(not marker.met for marker in step.outcome.overlay.markers[index : index + 1])
        missed, icon = missed and item.type in _CONSTRAINT_ICONS, _CONSTRAINT_ICONS.get(item.type, "NONE")
        kind = item.type.replace("_", " ").title()
        text = f"{_GOAL_LABELS.get(item.type, '')} {_summary(context, settings, kind)}".strip() or kind
        row = layout.row()
        row.alert = missed and index != getattr(data, prop)
        row.label(text=text, icon="ERROR" if missed else icon, translate=False)


def _summary(context: Context, settings: Any, kind: str) -> str:
    """A list item's label, made from the settings that tell it from the others."""
    before_object = "on" if getattr(settings, "bone", "") else kind
    formatters: dict[str, Any] = {
        "other": lambda action: action.name if action else "No clip",
        "clip": lambda action: action.name if action else "This clip",
        "bone": partial(bone_label, context),
        "bones": lambda entries: ", ".join(bone_label(context, entry.bone) for entry in entries[:2]),
        "object": lambda item: f"{before_object} {item.name}" if item else "",
        "start": str,
        "end": "to {}".format,
        "handle": "Handle {}".format,
        "flight": "Flight {}".format,
        "frame": "frame {:.7g}".format,
        "to": "to {}".format,
        "repeats": lambda count: f"{settings.duration:g} s" if settings.use_duration else f"× {count}" * (count > 1),  # noqa: RUF001
        "weight": "at {:.2f}".format,
    }
    words = [describe(getattr(settings, name)) for name, describe in formatters.items() if hasattr(settings, name)]
    text = " ".join(words)
    return text.capitalize() if text.startswith("frame ") else text.strip()


def draw_parameters(
    layout: UILayout, context: Context, settings: Any, parameters: Iterable[Parameter], step: Step | None
) -> None:
    for parameter in parameters:
        if not _is_shown(settings, parameter):
            continue
        body: UILayout | None = layout
        if parameter.folded:
            panel_id = f"motion_sculpt_{type(settings).__name__}_{parameter.name}"
            header, body = layout.panel(panel_id, default_closed=True)
            header.label(text=parameter.label)
        elif has_switch(parameter):
            layout.prop(settings, switch_name(parameter))
            body = layout if getattr(settings, switch_name(parameter)) else None
        if body:
            _draw_widget(body, context, settings, parameter, step)


def _is_shown(settings: Any, parameter: Parameter) -> bool:
    if parameter.shown_if is None:
        return True
    name, wanted = parameter.shown_if
    value = getattr(settings, name)
    return value in wanted if isinstance(wanted, set) else wanted in (value, bool(value))


def _draw_widget(layout: UILayout, context: Context, settings: Any, parameter: Parameter, step: Step | None) -> None:
    name = parameter.name
    match parameter.kind:
        case Items():
            _draw_items(layout, context, settings, parameter, step)
        case kinds.Gains():
            _draw_bands(layout, settings, name, step)
        case kinds.CurvePoints():
            if node := curve_widget.node_of(getattr(settings, name)):
                layout.template_curve_mapping(node, "mapping")
                handlers.watch_curve(settings, parameter)
        case GraphKind():
            column = layout.column(align=True)
            if getattr(settings, name):
                column.operator("motion_sculpt.edit_graph", icon="NODETREE")
            else:
                column.menu(MOTION_SCULPT_MT_examples.__name__, icon="NODETREE")
            column.prop(settings, name, text="")
        case kinds.BoneName():
            owner = settings.object if isinstance(parameter.kind, kinds.OtherBone) else active_rig(context)
            if owner and owner.pose:
                label = "" if parameter.required or context.area.type == "NODE_EDITOR" else parameter.label
                layout.prop_search(settings, name, owner.pose, "bones", text=label)
        case kinds.BonePair():
            for entry in getattr(settings, name):
                layout.prop_search(entry, "bone", require_rig(context).pose, "bones", text="")
        case kinds.BoneNames():
            bones = join_names(bone_label(context, entry.bone) for entry in getattr(settings, name))
            draw_notes(layout, context, [bones or "No bones"], "BONE_DATA")
            layout.operator("motion_sculpt.use_selected_bones").path = settings.path_from_id(name)
        case kinds.FrameRange():
            layout.row(align=True).prop(settings, name, text="")
        case kinds.Triple():
            layout.column(align=True).prop(
                settings, name, text="" if parameter.optional else label_with_unit(parameter)
            )
        case kinds.Choice() | kinds.OtherClip() | kinds.SceneObject():
            row = layout.split(factor=0.3)
            row.label(text=parameter.label)
            row.prop(settings, name, text="")
        case kinds.Number() if has_switch(parameter):  # the switch above has its name
            layout.prop(settings, name, text=label_with_unit(parameter).removeprefix(parameter.label).strip(" ()"))
        case _:
            layout.prop(settings, name)


def _draw_bands(layout: UILayout, settings: Any, name: str, step: Step | None) -> None:
    """Each band's name, on a bar that shows how much of it the clip has, then its slider and any preset's gain."""
    if step is None:
        return
    column, spectrum, count = layout.column(align=True), step.outcome.overlay.spectrum, band_count(len(step.input))
    has_preset = isinstance(step.edit, Equaliser) and step.edit.preset != "none"
    presets = step.edit.preset_gains(count, step.input.fps) if isinstance(step.edit, Equaliser) and has_preset else []
    for band in range(count):
        hertz, row = band_frequency(band, step.input.fps), column.split(factor=0.5, align=True)
        row.progress(factor=spectrum[band] if spectrum else 0, text=f"{band_name(hertz)}, {hertz:.2g} Hz")
        row = row.row(align=True)
        row.prop(settings, name, index=band, text="", slider=True)
        if presets:
            row.label(text=f" × {presets[band]:.2f}")  # noqa: RUF001


class MOTION_SCULPT_MT_examples(Menu):
    """Wire constraints and objectives of your own in the node editor, starting from an example"""

    bl_label = "Function Boxes"

    def draw(self, context: Context) -> None:
        draw_examples(self.layout, context)
        self.layout.separator()
        self.layout.operator("motion_sculpt.edit_graph", text="Start Empty")


def draw_examples(layout: UILayout, context: Context) -> None:
    stack = shown_stack(context)
    step = shown_step(context, stack.selected_edit) if stack else None
    for key, example in EXAMPLES.items():
        if not example.needs_forces or (step and "force" in step.edit.offers):
            layout.operator("motion_sculpt.edit_graph", text=example.label).example = key


def _draw_items(layout: UILayout, context: Context, settings: Any, parameter: Parameter, step: Step | None) -> None:
    assert isinstance(parameter.kind, Items)
    items, index = getattr(settings, parameter.name), getattr(settings, selection_name(parameter))
    path = settings.path_from_id(parameter.name)
    if parameter.name == "pose_keys":
        layout.operator("motion_sculpt.key_pose", icon="KEY_HLT")
    elif not parameter.folded and parameter.kind is not CONSTRAINTS:
        layout.label(text=parameter.label)
    row = layout.row()
    row.template_list(
        "MOTION_SCULPT_UL_items", path, settings, parameter.name, settings, selection_name(parameter), rows=2
    )
    side = row.column(align=True)
    if parameter.kind is CONSTRAINTS:
        draw_add_constraint(side, "", "ADD")
    elif len(parameter.kind.types) == 1:
        side.operator("motion_sculpt.add_item", text="", icon="ADD").path = path
    else:
        choices = layout.grid_flow(columns=2, row_major=True, align=True)
        for declared in parameter.kind.types:
            button = choices.operator("motion_sculpt.add_item", text=declared.label)
            button.path, button.type = path, declared.key
    side.operator("motion_sculpt.delete_item", text="", icon="REMOVE").path = path
    if index < len(items):
        item = items[index]
        item_type = parameter.kind.type_named(item.type)
        # Constraints and pose keys are mostly set by dragging, so their numbers start out of the way.
        is_dragged = parameter.kind is CONSTRAINTS or parameter.name == "pose_keys"
        header, body = layout.panel(f"motion_sculpt_{parameter.name}_item", default_closed=is_dragged)
        header.label(text=f"{item_type.label} Settings")
        if body:
            draw_parameters(body, context, settings_of(item), item_type.parameters(), step)
