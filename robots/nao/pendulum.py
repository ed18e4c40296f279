"""The path of the centre of mass (CoM), from the linear inverted pendulum.

With w = sqrt(g / height), the divergent component of motion (DCM, or capture point) x = c + c'/w
runs away from the zero moment point (ZMP) p, and the CoM c follows the DCM:

    x' = w (x - p),    c' = w (x - c)

So a planned ZMP path is balanced only if the DCM now is the mean of that path, weighted by
exp(-w t). Each phase of the walk bends its own part of the path by just enough to make that so
(Englsberger et al., 2011).
"""

import math

from pitchlab.core.arrays import Array
from pitchlab.core.kernels import compiled

CENTRE_OF_MASS_HEIGHT = 0.255
_RATE_PER_S = math.sqrt(9.81 / CENTRE_OF_MASS_HEIGHT)


@compiled()
def plan_com_trajectory(zmp: Array, tick_s: float, state: Array, centres: Array) -> None:
    """Fill in the centre of mass (N, 2) at the end of each of the next N ticks.

    `zmp` (M, 2), M >= N, is the planned ZMP in each tick, and then stays at its
    last value. `state` (2, 2) holds the centre of mass and the DCM, and is moved on.
    """
    ticks, decay = len(centres), math.exp(-_RATE_PER_S * tick_s)
    for axis in range(2):
        dcm_reference, dcm_sensitivity = zmp[-1, axis], 0.0
        for i in range(len(zmp) - 1, -1, -1):
            dcm_reference = decay * dcm_reference + (1 - decay) * zmp[i, axis]
            if i < ticks:
                dcm_sensitivity = decay * dcm_sensitivity + (1 - decay) * math.sin(
                    math.pi * (i + 0.5) / ticks
                )
        centre, dcm = state[0, axis], state[1, axis]
        bend = (dcm - dcm_reference) / dcm_sensitivity
        for i in range(ticks):
            pivot = zmp[i, axis] + bend * math.sin(math.pi * (i + 0.5) / ticks)
            centre = pivot + (centre - pivot) * decay + (dcm - pivot) * (1 / decay - decay) / 2
            dcm = pivot + (dcm - pivot) / decay
            centres[i, axis] = centre
        state[0, axis], state[1, axis] = centre, dcm
