"""The Path edit: Lockwood and Singh's motion path editing (section 3), put together from the steps in core/path."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..analysis.clip import walks_in_place
from ..errors import SculptError
from ..limits import FLIGHT_HEIGHT_RANGE
from ..locomotion.add_travel import with_travel
from ..math.arrays import Bools, Floats, Vector, from_plane, to_plane
from ..model.motion import Motion
from ..model.scenery import Polyline
from ..path.along_curve import handles_on_curve
from ..path.arap import Deformation, deform, place_free_handles
from ..path.foot_heights import Ground
from ..path.handle_spacing import limit_handle_spacing
from ..path.overall_path import OverallPath, overall_path
from ..path.overlay import path_overlay
from ..path.pose_transfer import PathChange, PoseTransfer, TransferResult
from ..path.root_path import RootPath
from ..path.timing_laws import Timing, ballistic_timewarp, round_bounces, velocity_timewarp
from ..path.trunk import lean
from ..path.vertical import flight_rise
from ..schema.kinds import Choice, Count, Flag, HandleIndex, Number, ObjectName, SceneObject, SourceFrame, Triple
from ..schema.parameters import Declared, Items, parameter
from .apply_warp import length_fact, warp_rows
from .edit import GOAL_TOLERANCE, Edit, Fix, Outcome, Workspace
from .follow_curve import cover_curve
from .overlay import Overlay

_INDEX = Count(-100_000, 100_000)
_HOLD = {
    "all": ("All Handles", "Handles that are not moved stay where they are"),
    "ends": ("Only the Ends", "The first and last handles stay, and the others follow those that are moved"),
}
_LAWS = {
    "curvature": (
        "By Curvature",
        "Stride length sets the speed on a straight, and the turn counts more as it tightens",
    ),
    "fixed": ("Half and Half", "Stride length and turning count equally everywhere"),
}
_MAX_CROUCH = 0.15  # leg lengths that longer steps may lower the hips without a warning


class Move(Declared, key="move", label="Move"):
    """Move one handle of the path."""

    handle: int = parameter(HandleIndex(-100_000, 100_000), "Handle", "Which handle, from 0. The last is also -1")
    offset: Vector = parameter(Triple(), "Offset", "How far it is moved", (0.0, 0.0, 0.0))
    position: Vector | None = parameter(
        Triple(is_position=True), "Position", "A fixed place to put the handle. Any offset is then added to this", None
    )


class FlightHeight(Declared, key="flight", label="Flight"):
    """Make one jump or bounce higher or lower."""

    flight: int = parameter(_INDEX, "Flight", "Which flight, from 0. The last is also -1")
    height: float = parameter(
        Number(*FLIGHT_HEIGHT_RANGE), "Height", "A factor for its height above the line from take-off to landing", 1.0
    )


class PinnedHandle(Declared, key="pinned_handle", label="Pinned Handle"):
    """Put a handle at one moment of the clip, whatever steps are found."""

    frame: float = parameter(SourceFrame(), "Source Frame", "Its frame in the source clip, before any retiming")


class Path(Edit, key="path", label="Path"):
    """Bend, stretch and lift the path. The whole body follows, with new footplants and timing."""

    influence: float = parameter(Number(0, 1), "Influence", "How much of this edit to apply", 1.0)
    hold: str = parameter(Choice(_HOLD), "Hold", "Which of the handles that are not moved stay in place", "all")
    lift_feet: bool = parameter(
        Flag(), "Lift Footplants", "Footplants go up and down with the path, as on stairs", False
    )
    lean: float = parameter(Number(0, 1), "Lean", "How far the body leans into turns. At 1 it balances them fully", 0.5)
    retime: bool = parameter(
        Flag(), "Natural Timing", "Speed follows stride length and turns, and flights keep their gravity", True
    )
    laws: str = parameter(
        Choice(_LAWS),
        "Speed",
        "How stride length and turning share the speed",
        "curvature",
        shown_if=("retime", True),
        advanced=True,
    )
    keep_duration: bool = parameter(Flag(), "Keep Duration", "The clip lasts as long as it did", False)
    pace: float = parameter(
        Number(0.2, 5, "times"), "Pace", "A factor for the speed", 1.0, shown_if=("keep_duration", False)
    )
    curve: ObjectName | None = parameter(SceneObject("curve"), "Curve", "A curve object to go along", None)
    repeat: bool = parameter(
        Flag(),
        "Repeat the Cycle",
        "Cover the curve by repeating or cutting the clip, and not by stretching its steps",
        True,
        shown_if=("curve", True),
    )
    last_spline: bool = parameter(
        Flag(),
        "Newest Spline",
        "If the curve has several splines, follow the one that was drawn last, and not the first",
        False,
        shown_if=("curve", True),
        advanced=True,
    )
    terrain: ObjectName | None = parameter(SceneObject("mesh"), "Terrain", "A mesh object to stand on", None)
    handles: tuple[PinnedHandle, ...] = parameter(
        Items("pinned handle", (PinnedHandle,)),
        "Pinned Handles",
        "From the earliest to the latest of these, they replace the handles that are found",
        (),
        folded=True,
        advanced=True,
    )
    moves: tuple[Move, ...] = parameter(
        Items("move", (Move,)), "Moved Handles", "The handles that are moved", (), folded=True, advanced=True
    )
    flights: tuple[FlightHeight, ...] = parameter(
        Items("flight", (FlightHeight,)),
        "Flight Heights",
        "The flights whose height is changed",
        (),
        folded=True,
        advanced=True,
    )

    @property
    def active(self) -> bool:
        return self.enabled and self.influence > 0

    @property
    def remedy(self) -> str:
        return "Ask for shorter steps, or a gentler turn."

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        curve: Polyline | None = workspace.input(self.curve) if self.curve else None
        curve = curve.newest if curve and curve.newest and self.last_spline else curve
        travelling = self._travelling(motion, curve, workspace)
        pose_transfer = workspace.cached(_pose_transfer, travelling, tuple(item.frame for item in self.handles))
        path = pose_transfer.root_path
        source, defaults = path.points[path.handles], self._default_positions(path, curve)
        targets, held = self._handle_targets(path, defaults)
        targets = source + self.influence * (targets - source)
        moves, heights = targets - source, self._flight_heights(path)
        if np.abs(moves).max() < 1e-7 and (heights == 1).all() and not self.terrain and self._pace == 1:
            overlay = path_overlay(path, path.points, heights)
            return Outcome(travelling, facts=("Drag a handle of the path.",), overlay=Overlay(path=overlay))

        # Path deformation (section 3.2), timewarping (3.4) and pose transformation (3.3).
        requested = place_free_handles(path, to_plane(targets), held)
        fixed = held & (np.abs(to_plane(moves)) < GOAL_TOLERANCE)
        reachable = limit_handle_spacing(path, requested, ~fixed) if self.keep_contacts else requested
        deformation = deform(path, reachable, closed=bool(curve and curve.closed))
        old, new = pose_transfer.overall, overall_path(path, deformation.xy)
        durations, arc_scales = self._timing(path, deformation, (old, new), heights, len(motion) - 1)
        change = PathChange(
            deformation=deformation,
            lifts=np.interp(path.arc_lengths[path.handles], path.arc_lengths[path.handles[held]], moves[held, 2]),
            rise=flight_rise(path, arc_scales),
            lean=self.lean * bool(motion.contacts or curve) * lean(path, deformation, old, new, durations),
            rows=warp_rows(durations),
            lift_feet=self.lift_feet,
            ground=Ground(path, workspace.input(self.terrain)) if self.terrain else None,
        )
        output = pose_transfer.transfer(change, keep_contacts=self.keep_contacts, draft=workspace.draft)

        reached = deformation.xy[path.handles]
        misses, too_low = np.abs(reached - requested) * held, self._hips_too_low(path, change, output)
        facts = [length_fact(len(motion), len(output.motion), motion.fps)]
        if (crouch := float(output.crouch.max())) > GOAL_TOLERANCE:
            facts.append(f"The hips are lowered by up to {crouch:.1%} of a leg, so that the legs reach.")
        notes = dict(self._notes(path, change, output, misses, too_low))
        shown = np.where(held, requested, reached)
        shown_moves = from_plane(shown, source[:, 2] + change.lifts) - source
        overlay = replace(
            path_overlay(path, output.path, heights),
            handle_positions=from_plane(shown, output.path[path.handles, 2]) * path.leg_length,
            met=~too_low & (misses <= GOAL_TOLERANCE),
            offsets=np.round(shown_moves / self.influence + source - defaults, 6) * path.leg_length,
            rows=change.rows,
        )
        # Along an open curve, a loop's ends are no longer meant to meet.
        result = replace(output.motion, seam=None) if curve and not curve.closed else output.motion
        return Outcome(
            result,
            notes=tuple(notes),
            fixes={note: fix for note, fix in notes.items() if fix},
            facts=tuple(facts),
            slide=output.slide,
            warp=change.rows if travelling.timing is motion.timing else None,
            overlay=Overlay(path=overlay),
        )

    def _travelling(self, motion: Motion, curve: Polyline | None, workspace: Workspace) -> Motion:
        if curve:
            return cover_curve(curve, motion, workspace, repeat=self.repeat)
        return workspace.cached(_with_travel_if_in_place, motion)

    @property
    def _pace(self) -> float:
        return 1.0 if self.keep_duration else float(self.pace**self.influence)

    def _default_positions(self, path: RootPath, curve: Polyline | None) -> Floats:
        """(handles, 3): the handles before any `Move`, on the curve if there is one, in leg lengths."""
        positions = path.points[path.handles]
        if curve:
            on_curve = handles_on_curve(path, curve) / path.leg_length
            positions[:, :2] = on_curve[:, :2]
            if self.lift_feet and not self.terrain:
                positions[:, 2] += on_curve[:, 2] - path.motion.ground / path.leg_length
        return positions

    def _handle_targets(self, path: RootPath, defaults: Floats) -> tuple[Floats, Bools]:
        """The handles after the moves (handles, 3), in leg lengths, and which of them constrain the path."""
        targets, moved = defaults.copy(), np.zeros(len(defaults), bool)
        for move in self.moves:
            handle = checked_index(move.handle, len(targets), "handle")
            position = targets[handle] if move.position is None else np.divide(move.position, path.leg_length)
            targets[handle], moved[handle] = position + np.divide(move.offset, path.leg_length), True
        held = moved | (self.hold == "all" or self.curve is not None)
        held[[0, -1]] = True
        # Handles with no step between them share a stance, and must move together.
        stances = np.concatenate([[0], np.cumsum(~path.standing)])
        for leader in np.flatnonzero(moved):
            followers = (stances == stances[leader]) & ~moved
            targets[followers] = defaults[followers] + (targets - defaults)[leader] * (1, 1, self.lift_feet)
        return targets, np.isin(stances, stances[held])

    def _flight_heights(self, path: RootPath) -> Floats:
        heights = np.ones(len(path.flights))
        for item in self.flights:
            heights[checked_index(item.flight, len(heights), "flight")] *= item.height**self.influence
        return heights

    def _timing(
        self, path: RootPath, deformation: Deformation, overall: Iterable[OverallPath], heights: Floats, edges: int
    ) -> Timing:
        """`overall` is the overall path before and after deforming. `edges` is the input's duration in frames."""
        durations, total = np.full(len(path.flying), 1 / self._pace), edges if self.keep_duration else None
        if self.retime and path.motion.character.legs:
            old, new = (version.curvature for version in overall)
            durations *= velocity_timewarp(path, deformation, old, new, fixed_mix=self.laws == "fixed")
            return ballistic_timewarp(path, durations, heights, total)
        if self.retime:  # under the same gravity, a flight's time goes with the square root of its height
            durations[path.flying] *= np.sqrt(heights)[path.flight_of_edge[path.flying]]
        durations *= total / durations.sum() if total else 1.0
        return Timing(durations if path.motion.character.legs else round_bounces(path, durations), heights)

    def _hips_too_low(self, path: RootPath, change: PathChange, output: TransferResult) -> Bools:
        """(handles,): where the hips stay further below the handle than longer steps explain."""
        raised_without_feet = (change.lifts > GOAL_TOLERANCE) & (not self.lift_feet or change.ground is not None)
        return output.crouch[path.handles] > np.where(raised_without_feet, GOAL_TOLERANCE, _MAX_CROUCH)

    def _notes(
        self, path: RootPath, change: PathChange, output: TransferResult, misses: Floats, too_low: Bools
    ) -> Iterator[tuple[str, Fix | None]]:
        """`misses` (handles,) are the horizontal distances from the path to its handles, in leg lengths."""
        frames = path.motion.first_frame + np.searchsorted(change.rows[:-1], path.handles)
        if (miss := misses.max()) > GOAL_TOLERANCE:
            handle, remedy, fix = int(np.argmax(misses)), "Follow a curve", None
            if self.curve and not self.repeat:
                remedy, fix = "Turn on Repeat the Cycle", Fix.setting("Repeat the Cycle", repeat=True)
            elif self.hold == "all":
                remedy, fix = "Hold only the ends", Fix.setting("Hold Only the Ends", hold="ends")
            problem = f"Handle {handle} stops {miss * path.leg_length:.3g} units ({miss:.1%} of a leg) short"
            cause = f"at frame {frames[handle]}, at the longest step that the legs can take."
            yield f"{problem} {cause} {remedy}, or move its neighbours too.", fix
        if too_low.any():
            handle = int(np.argmax(output.crouch[path.handles] * too_low))
            crouch = output.crouch[path.handles[handle]]
            raised = change.lifts[handle] > GOAL_TOLERANCE and not self.lift_feet
            problem = (
                f"The hips stay {crouch * path.leg_length:.3g} units ({crouch:.1%} of a leg) below handle {handle}"
            )
            remedy = "Turn on Lift Footplants." if raised else "Ask for shorter steps."
            fix = Fix.setting("Lift Footplants", lift_feet=True) if raised else None
            yield f"{problem} at frame {frames[handle]}, or the legs would not reach. {remedy}", fix
        if change.ground and change.ground.missed:
            yield "Part of the path is off the terrain, and goes on level there. Move it, or enlarge the terrain.", None
        if path.motion.character.legs and not path.motion.contacts:
            yield "The clip has no footplants, so its feet go along with the body.", None


def checked_index(index: int, count: int, noun: str) -> int:
    """The non-negative form of an index that may count from the end."""
    if not -count <= index < count:
        remedy = f"Choose from 0 to {count - 1}, or from -1 to {-count}." if count else "It never leaves the ground."
        raise SculptError(f"The clip has no {noun} {index}. {remedy}")
    return index % count


def _with_travel_if_in_place(motion: Motion) -> Motion:
    return with_travel(motion) if walks_in_place(motion) else motion


def _pose_transfer(motion: Motion, pinned: tuple[float, ...]) -> PoseTransfer:
    path = RootPath(motion, pinned)
    if path.goes_nowhere:
        raise SculptError(
            "The clip goes nowhere, so it has no path to edit. Choose one that walks, runs or jumps, "
            "or use a Pull edit to move a part of the body."
        )
    return PoseTransfer(path)
