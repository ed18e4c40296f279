"""Time stamps that miss the moment of exposure."""

import math

from pitchlab.sim.camera.random_buffers import normals

_LEAST_GAP_S = 0.001


class StampError:
    """The times of one robot's pictures."""

    def __init__(self, seed: int) -> None:
        self._jitter = normals(seed, "camera.stamp_jitter")
        self._asked_at = self._newest = -math.inf
        self._earliest = 0.0

    def times(self, now: float, offset_s: float, jitter_sd_s: float) -> tuple[float, float]:
        """The stamp and the exposure time of the newest picture.

        stamp - exposure = offset + jitter. Neither can lie ahead, so the later of the two is now.
        """
        if not (offset_s or jitter_sd_s):
            self._newest = now
            return now, now
        error_s = offset_s + jitter_sd_s * next(self._jitter)
        # A stamp no later than the one before would pass for a repeated picture.
        if now != self._asked_at:
            self._asked_at, self._earliest = now, max(self._newest + _LEAST_GAP_S, 0.0)
        stamp = min(max(now + error_s, self._earliest), now)
        self._newest = max(self._newest, stamp)
        return stamp, min(stamp - error_s, now)
