"""The path edit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..analysis.quality import slide_notes
from ..errors import SculptError
from ..limits import HEIGHT
from ..math.arrays import Bools, Floats, Vector, from_plane, to_plane
from ..model.motion import Motion
from ..model.scenery import Polyline
from ..path.along_curve import places_on
from ..path.arap import Deformation, deform, place_free_handles
from ..path.foot_heights import Ground
from ..path.handle_spacing import limit_handle_spacing
from ..path.overall_path import OverallPath, overall_path
from ..path.overlay import path_overlay
from ..path.pose_transfer import PathChange, PoseTransfer, Transferred
from ..path.root_path import RootPath
from ..path.timing_laws import Timing, walking_durations, with_flights, with_whole_bounces
from ..path.trunk import lean
from ..path.vertical import flight_rise
from ..schema.kinds import Choice, Count, Flag, HandleIndex, Number, ObjectName, SceneObject, Triple
from ..schema.parameters import Declared, Items, parameter
from .apply_warp import length_fact, warp_rows
from .edit import MET, Edit, Outcome, Workspace
from .follow_curve import off_the_treadmill, to_cover
from .overlay import Overlay

INDEX = Count(-100_000, 100_000)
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
_DEEP_CROUCH = 0.15  # leg lengths


class Move(Declared, key="move", label="Move"):
    """Move one handle of the path."""

    handle: int = parameter(HandleIndex(INDEX.least, INDEX.most), "Handle", "Which handle, from 0. The last is also -1")
    offset: Vector = parameter(Triple(), "Offset", "How far it is moved", (0.0, 0.0, 0.0))
    position: Vector | None = parameter(
        Triple(is_place=True), "Position", "A fixed place to put the handle. Any offset is then added to this", None
    )


class FlightHeight(Declared, key="flight", label="Flight"):
    """Make one jump or bounce higher or lower."""

    flight: int = parameter(INDEX, "Flight", "Which flight, from 0. The last is also -1")
    height: float = parameter(
        Number(*HEIGHT), "Height", "A factor for its height above the line from take-off to landing", 1.0
    )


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
        Choice(_LAWS), "Speed", "How stride length and turning share the speed", "curvature", shown_if=("retime", True)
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
    terrain: ObjectName | None = parameter(SceneObject("mesh"), "Terrain", "A mesh object to stand on", None)
    moves: tuple[Move, ...] = parameter(
        Items("move", (Move,)), "Moved Handles", "The handles that are moved", (), folded=True
    )
    flights: tuple[FlightHeight, ...] = parameter(
        Items("flight", (FlightHeight,)), "Flight Heights", "The flights whose height is changed", (), folded=True
    )

    @property
    def active(self) -> bool:
        return self.enabled and self.influence > 0

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        curve: Polyline | None = workspace.input(self.curve) if self.curve else None
        walked = (
            to_cover(curve, motion, workspace, repeat=self.repeat)
            if curve
            else workspace.remembered(off_the_treadmill, motion)
        )
        body = workspace.remembered(_body, walked)
        course = body.course
        source, home = course.points[course.handles], self._home(course, curve)
        places, held = self._places(course, home)
        places = source + self.influence * (places - source)
        heights = self._heights(course)
        unmoved = np.abs(places - source).max() < 1e-7 and (heights == 1).all()
        if unmoved and not self.terrain and self._pace == 1:
            layout = path_overlay(course, course.points, heights)
            return Outcome(walked, facts=("Drag a handle of the path.",), overlay=Overlay(path=layout))

        wanted = place_free_handles(course, to_plane(places), held)
        staying = held & (np.abs(to_plane(places - source)) < MET)
        bent = deform(
            course,
            limit_handle_spacing(course, wanted, ~staying) if self.keep_contacts else wanted,
            closed=bool(curve and curve.closed),
        )
        old, new = body.overall, overall_path(course, bent.plan)
        durations, arcs = self._timing(course, bent, (old, new), heights, len(motion) - 1)
        lifts = (places - source)[:, 2]
        change = PathChange(
            bend=bent,
            lifts=np.interp(course.distances[course.handles], course.distances[course.handles[held]], lifts[held]),
            rise=flight_rise(course, arcs),
            lean=self.lean * bool(motion.contacts or curve) * lean(course, bent, old, new, durations),
            rows=warp_rows(durations),
            lift_feet=self.lift_feet,
            ground=Ground(course, workspace.input(self.terrain)) if self.terrain else None,
        )
        done = body.transfer(change, keep_contacts=self.keep_contacts, draft=workspace.draft)
        low, short = self._too_low(course, change, done), np.abs(bent.plan[course.handles] - wanted) * held
        facts = (length_fact(len(motion), len(done.motion), motion.fps), *_crouch_facts(done))
        notes = (
            *self._reach_notes(course, short),
            *self._notes(course, change, done, low),
            *slide_notes(done.slide, "Ask for shorter steps."),
        )
        shown = from_plane(np.where(held, wanted, bent.plan[course.handles]), source[:, 2] + change.lifts)
        offsets = np.round((shown - source) / self.influence + source - home, 6) * course.leg
        layout = path_overlay(course, done.path, heights)
        places = (
            from_plane(np.where(held, wanted, bent.plan[course.handles]), done.path[course.handles, 2]) * course.leg
        )
        layout = replace(layout, places=places, met=~low & (short <= MET), offsets=offsets, rows=change.rows)
        # Along an open curve, the ends are no longer meant to meet.
        result = replace(done.motion, seam=None) if curve and not curve.closed else done.motion
        return Outcome(result, notes=notes, slide=done.slide, facts=facts, overlay=Overlay(path=layout))

    @property
    def _pace(self) -> float:
        return 1.0 if self.keep_duration else float(self.pace**self.influence)

    def _home(self, course: RootPath, curve: Polyline | None) -> Floats:
        """(handles, 3): where the handles are before any move, in leg lengths."""
        home = course.points[course.handles]
        if curve:
            on_curve = places_on(course, curve) / course.leg
            home[:, :2] = on_curve[:, :2]
            if self.lift_feet and not self.terrain:
                home[:, 2] += on_curve[:, 2] - course.motion.anatomy.ground / course.leg
        return home

    def _places(self, course: RootPath, home: Floats) -> tuple[Floats, Bools]:
        """(handles, 3): where the handles are to be, and which of them are held there."""
        places, moved = home.copy(), np.zeros(len(home), bool)
        for move in self.moves:
            handle = checked_index(move.handle, len(places), "handle")
            place = places[handle] if move.position is None else np.divide(move.position, course.leg)
            places[handle], moved[handle] = place + np.divide(move.offset, course.leg), True
        held = moved | (self.hold == "all" or self.curve is not None)
        held[[0, -1]] = True
        # Between some handles the feet never move, so one cannot go without the other.
        stances, shared = np.concatenate([[0], np.cumsum(~course.standing)]), (1, 1, self.lift_feet)
        for leader in np.flatnonzero(moved):
            followers = (stances == stances[leader]) & ~moved
            places[followers] = home[followers] + (places - home)[leader] * shared
        return places, np.isin(stances, stances[held])

    def _heights(self, course: RootPath) -> Floats:
        heights = np.ones(len(course.flights))
        for item in self.flights:
            heights[checked_index(item.flight, len(heights), "flight")] *= item.height**self.influence
        return heights

    def _timing(
        self, course: RootPath, bent: Deformation, overall: tuple[OverallPath, OverallPath], heights: Floats, edges: int
    ) -> Timing:
        durations, frames = np.full(len(course.flying), 1 / self._pace), edges if self.keep_duration else None
        if self.retime and course.motion.anatomy.legs:
            old, new = (path.curvature for path in overall)
            durations *= walking_durations(course, bent, old, new, fixed_mix=self.laws == "fixed")
            return with_flights(course, durations, heights, frames)
        if self.retime:
            durations[course.flying] *= np.sqrt(heights)[course.flight_of_edge[course.flying]]
        durations *= frames / durations.sum() if frames else 1.0
        return Timing(durations if course.motion.anatomy.legs else with_whole_bounces(course, durations), heights)

    def _too_low(self, course: RootPath, change: PathChange, done: Transferred) -> Bools:
        """(handles,): those from which the hips are kept by more than a longer stride explains."""
        raised_alone = (change.lifts > MET) & (not self.lift_feet or change.ground is not None)
        return done.crouch[course.handles] > np.where(raised_alone, MET, _DEEP_CROUCH)

    def _reach_notes(self, course: RootPath, short: Floats) -> Iterator[str]:
        if short.max() > MET:
            remedy = (
                "Turn on Repeat the Cycle"
                if self.curve and not self.repeat
                else "Hold only the ends"
                if self.hold == "all"
                else "Follow a curve"
            )
            yield (
                f"Handle {np.argmax(short)} stops {short.max() * course.leg:.3g} units ({short.max():.1%} of a leg) "
                f"short, at the longest step that the legs can take. {remedy}, or move its neighbours too."
            )

    def _notes(self, course: RootPath, change: PathChange, done: Transferred, missed: Bools) -> Iterator[str]:
        if missed.any():
            handle = int(np.argmax(done.crouch[course.handles] * missed))
            short = done.crouch[course.handles[handle]]
            lifted = change.lifts[handle] > MET and not self.lift_feet
            yield (
                f"The hips stay {short * course.leg:.3g} units ({short:.1%} of a leg) below handle {handle}, or the "
                "legs would not reach. " + ("Turn on Lift Footplants." if lifted else "Ask for shorter steps.")
            )
        if change.ground and change.ground.missed:
            yield "Part of the path is off the terrain, and goes on level there. Move it, or enlarge the terrain."
        if course.motion.anatomy.legs and not course.motion.contacts:
            yield "The clip has no footplants, so its feet go along with the body."


def checked_index(index: int, count: int, noun: str) -> int:
    """An index that may count from the end, as one that does not."""
    if not -count <= index < count:
        remedy = f"Choose from 0 to {count - 1}, or from -1 to {-count}." if count else "It never leaves the ground."
        raise SculptError(f"The clip has no {noun} {index}. {remedy}")
    return index % count


def _body(motion: Motion) -> PoseTransfer:
    course = RootPath(motion)
    if course.goes_nowhere:
        raise SculptError(
            "The clip goes nowhere, so it has no path to edit. Choose one that walks, runs or jumps, "
            "or use a Pull edit to move a part of the body."
        )
    return PoseTransfer(course)


def _crouch_facts(done: Transferred) -> Iterator[str]:
    if (deepest := float(done.crouch.max())) > MET:
        yield f"The hips are lowered by up to {deepest:.1%} of a leg, so that the legs reach."
