"""Active SLAM: frontier exploration that goes back to known landmarks when that pays.

The filter forecasts how much seeing each landmark again would shrink the map's expected squared
error. The robot leaves its frontier when that gain, for each second of the way, is large enough.
With no frontier left, it spends the rest of its time on the best of them.
Reference: Stachniss, Hähnel and Burgard (2004), for active loop closing.
"""

import math
from typing import NamedTuple

import numpy as np

from pitchlab.autonomy.exploration.frontier_explorer import FrontierExplorer, Viewpoints
from pitchlab.autonomy.exploration.occupancy_map import OccupancyMap
from pitchlab.autonomy.exploration.viewpoints import landmarks_in_sight
from pitchlab.autonomy.loop import Command
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.core import InputError, Landmark, wrap_angle
from pitchlab.core.arrays import Array
from pitchlab.hardware.robot import Robot

_PATH_STRIDE = 6
_PATIENCE, _LEAST_PATIENCE_S = 2.0, 8.0
_SAME_PLACE_M = 0.5
# Having arrived, the robot looks to either side by this much if the landmark is not in view.
_SEARCH_RAD = (0.0, 0.7, -0.7)
_SIGHTINGS_WANTED = 3
# After a visit, a landmark is left alone for the time that these distances take.
_REST_M, _REST_UNFOUND_M = 5.0, 30.0
_RECONSIDER_M = 1.5


class _Revisit(NamedTuple):
    landmark: Landmark
    deadline: float


class ActiveExplorer(FrontierExplorer):
    """A `Behaviour` for the estimators `ekf` and `graph`, or any that has their `forecast()`."""

    def __init__(self, occupancy: OccupancyMap, robot: Robot, period_s: float) -> None:
        super().__init__(occupancy, robot, period_s)
        forecast = getattr(occupancy.estimator, "forecast", None)
        if forecast is None:
            raise InputError("explore.strategy=active needs the estimator `ekf` or `graph`.")
        self._forecast = forecast
        self._revisit: _Revisit | None = None
        self._searched = self._sighted = 0
        self._detours_s = self._reconsider_at = self._time_used = 0.0
        self._explored = False
        self._resting: list[tuple[float, float, float]] = []

    def _next_command(self, step: LoopStep) -> Command | None:
        tuning, time = self._settings.active, step.readings.time
        budget_s = self._settings.budget_s
        self._time_used = 1 - self._seconds_left(step) / budget_s if budget_s else 0.0
        if self._revisit and (command := self._go_back(step)):
            self._detours_s += self._period_s * (not self._explored)
            return command
        if not self._explored and time >= max(self._reconsider_at, self._replan_at):
            self._reconsider_at = time + self._navigator.seconds_for(_RECONSIDER_M)
            may_leave = self._detours_s < tuning.detour_share * (budget_s or time)
            if may_leave and (command := self._set_out(step, tuning.detour_gain_m2_s)):
                return command
        command = None if self._closing else super()._next_command(step)
        self._explored = command is None
        return command or self._set_out(step, tuning.final_gain_m2_s)

    @property
    def _closing(self) -> bool:
        """Drift makes frontiers of its own, so that they may never run out."""
        return self._time_used > 1 - self._settings.active.closing_share

    def _why_it_ends(self) -> str:
        if self._closing:
            return f"Its {self._settings.budget_s:g} s are nearly used up"
        return super()._why_it_ends()

    def _least_view_m2(self, seconds: Array) -> Array:
        """A scrap of ground is worth only a short way. The shorter time gets, the more so."""
        least, tuning = self._settings.frontier.least_view_m2, self._settings.active
        metres = seconds * self._navigator.steering.limits.forward
        most = max(tuning.far_view_m2 * self._time_used, least)
        return np.clip(metres / tuning.far_m * most, least, most)

    def _set_out(self, step: LoopStep, least_gain_m2_s: float) -> Command | None:
        """Head for the landmark that gains most a second, if that is enough."""
        forecast, time, navigator = self._forecast(), step.readings.time, self._navigator
        if not forecast.landmarks:
            return None
        viewpoints, best, best_rate = self._viewpoints(step), None, least_gain_m2_s
        ahead_m = 0.0 if self._explored else self._settings.active.blind_m
        self._resting = [entry for entry in self._resting if entry[2] > time]
        for index, place, heading, seconds in self._views_of(forecast.landmarks, viewpoints):
            mark = forecast.landmarks[index]
            if seconds > self._seconds_left(step) or any(
                math.dist(entry[:2], (mark.x, mark.y)) < _SAME_PLACE_M for entry in self._resting
            ):
                continue
            path = viewpoints.planner.path_to(viewpoints.cells[place])
            gain = forecast.gain_m2(path[:0:-_PATH_STRIDE][::-1].copy(), index, ahead_m)
            if (rate := gain / (seconds + self._settings.active.dwell_s)) > best_rate:
                best, best_rate = (mark, path, heading, seconds), rate
        if best is None:
            return None
        mark, path, heading, seconds = best
        self._revisit = _Revisit(mark, time + _PATIENCE * seconds + _LEAST_PATIENCE_S)
        self._searched = self._sighted = 0
        navigator.follow(path, heading)
        self._replan_at = -math.inf
        return navigator.command(step) or Command()

    def _views_of(
        self, landmarks: tuple[Landmark, ...], viewpoints: Viewpoints
    ) -> list[tuple[int, int, float, float]]:
        """For each landmark that can be seen: its index, the quickest viewpoint, and the heading
        and seconds that go with it."""
        occupancy = self.coverage_map
        points = np.array([(mark.x, mark.y) for mark in landmarks])
        facings = [math.nan if m.kind != "tag" or m.theta is None else m.theta for m in landmarks]
        marks = np.column_stack([occupancy.in_cells(points), facings])
        in_sight = landmarks_in_sight(occupancy.states, viewpoints.cells, marks)
        views = []
        for index in np.flatnonzero(in_sight.any(axis=0)).tolist():
            places = np.flatnonzero(in_sight[:, index])
            dx, dy = (points[index] - occupancy.grid.centres[viewpoints.cells[places]]).T
            headings = np.arctan2(dy, dx)
            turns = np.abs(wrap_angle(headings - viewpoints.arrivals[places]))
            seconds = viewpoints.seconds[places] + self._navigator.seconds_for(0.0, turns)
            best = seconds.argmin()
            views.append((index, int(places[best]), float(headings[best]), float(seconds[best])))
        return views

    def _go_back(self, step: LoopStep) -> Command | None:
        """The next command toward the chosen landmark; None when that is over."""
        assert self._revisit is not None
        (mark, deadline), navigator, time = self._revisit, self._navigator, step.readings.time
        self._sighted += self._shows(step, mark)
        command = None
        if self._sighted < _SIGHTINGS_WANTED and time < deadline:
            if navigator.is_outdated:
                self._plan_again(step, mark)
            command = navigator.command(step) or (Command() if self._shows(step, mark) else None)
            while command is None and self._searched < len(_SEARCH_RAD) - 1:
                self._searched += 1
                turn = _SEARCH_RAD[self._searched] - _SEARCH_RAD[self._searched - 1]
                navigator.heading = (navigator.heading or 0.0) + turn
                command = navigator.command(step)
        if command is None:
            self._revisit, self._reconsider_at = None, time
            rest_s = navigator.seconds_for(_REST_M if self._sighted else _REST_UNFOUND_M)
            self._resting.append((mark.x, mark.y, time + rest_s))
        return command

    def _plan_again(self, step: LoopStep, mark: Landmark) -> None:
        """The landmark may have moved with the map, so it is looked up again."""
        alike = [m for m in self.coverage_map.landmarks if (m.kind, m.id) == (mark.kind, mark.id)]
        mark = min(alike, key=lambda m: math.dist((m.x, m.y), (mark.x, mark.y)), default=mark)
        viewpoints = self._viewpoints(step)
        for _, place, heading, _ in self._views_of((mark,), viewpoints):
            self._navigator.follow(viewpoints.planner.path_to(viewpoints.cells[place]), heading)
            return
        self._navigator.follow(np.array([step.belief.pose[:2]]), None)
        self._searched = len(_SEARCH_RAD)

    @staticmethod
    def _shows(step: LoopStep, mark: Landmark) -> bool:
        observation, pose = step.readings.observation, step.belief.pose
        return any(
            seen.id == mark.id
            and math.dist(pose.transform((seen.x, seen.y)), (mark.x, mark.y)) < 2 * _SAME_PLACE_M
            for seen in (observation.sightings if observation else ())
        )
