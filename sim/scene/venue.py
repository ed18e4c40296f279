"""A venue: the value of every effect, plain or drawn by seed.

The ranges were set by eye, beside photographs from RoboCup halls and teams' laboratories.
"""

import colorsys
import math
import random
from typing import Literal, NamedTuple

from pitchlab.core.streams import stream
from pitchlab.sim.scene.effects import VenueEffects
from pitchlab.sim.scene.solids import BRIGHTEST, Colour


class Venue(NamedTuple):
    """`VenueEffects` with nothing left open. The defaults are the plain laboratory.

    The fields are explained with the settings of the same names, under `world.effects`.
    """

    seed: int
    """Of the details, such as where the windows and the balls are."""
    varied: bool = False
    """Whether the colours of floor, walls and goals, and the direction of light, are drawn too."""
    carpet_colour: Colour | None = None
    surface: Literal["carpet", "turf"] = "carpet"
    grain_fraction: float = 0.03
    wear_fraction: float = 0.0
    seams: int = 0
    paint: Literal["tape", "paint", "spray"] = "tape"
    paint_level: int = BRIGHTEST
    fade_fraction: float = 0.0
    waviness_m: float = 0.0
    sun_stops: float = 0.0
    hard_shadow_fraction: float = 0.0
    glare_fraction: float = 0.0
    cast_stops: tuple[float, float] = (0.0, 0.0)
    exposure_stops: float = 0.0
    gamma: float = 1.0
    saturation_ratio: float = 1.0
    blur_px: float = 0.0
    shutter_ratio: float = 1.0
    sharpening_fraction: float = 0.0
    yuv422: bool = False
    jpeg_quality: int = 0
    goal_frame: Literal["none", "sloped", "box"] = "none"
    nets: bool = False
    post_shape: Literal["round", "square"] | None = None
    balls: int = 0
    ball_diameter_m: float = 0.1
    standing_robots: int = 0
    lying_robots: int = 0
    walking_robots: int = 0
    people: int = 0
    on_field: bool = False
    cables: int = 0
    own_body: bool = False
    neighbour: bool = False
    hall_m: float = 0.0
    decor_fraction: float = 0.0

    def dice(self, source: str) -> random.Random:
        """Random numbers for one kind of detail, which no other kind's draws change."""
        return seeded_dice(self.seed, f"venue.{source}")


def seeded_dice(seed: int, name: str) -> random.Random:
    """A named stream as Python's generator, which is the faster for single draws."""
    return random.Random(int(stream(seed, name).integers(2**62)))


def choose_venue(name: str, effects: VenueEffects, seed: int) -> Venue | None:
    """The venue of `world.venue` with `effects` on top. None is the plain one, untouched."""
    fixed = {key: value for key, value in effects if value is not None}
    if name == "plain" and not fixed:
        return None
    venue = _drawn(seed) if name == "random" else Venue(seed)
    if "surface" in fixed and fixed["surface"] != venue.surface:
        venue = venue._replace(grain_fraction=0.2 if fixed["surface"] == "turf" else 0.03)
    return venue._replace(**fixed)


def _drawn(seed: int) -> Venue:
    dice = Venue(seed).dice("effects")
    between = dice.uniform

    def sometimes(chance: float, low: float, high: float, otherwise: float = 0.0) -> float:
        value = between(low, high)
        return value if dice.random() < chance else otherwise

    carpet, turf = random_green(dice), dice.random() < 0.55
    paint = dice.choices(("tape", "paint", "spray"), (0.6, 0.22, 0.18))[0]
    faded = {"tape": sometimes(0.2, 0, 0.2), "paint": between(0, 0.35), "spray": between(0.3, 0.8)}
    cast_sd = 0.45 if dice.random() < 0.3 else 0.15
    warmth, tint = dice.gauss(0, cast_sd), dice.gauss(0, 0.6 * cast_sd)
    red, blue = (min(max(stops, -1.3), 1.1) for stops in (tint + warmth, tint - warmth))
    frame = dice.choices(("none", "sloped", "box"), (0.2, 0.3, 0.5))[0]
    return Venue(
        seed,
        varied=True,
        carpet_colour=carpet,
        surface="turf" if turf else "carpet",
        grain_fraction=between(0.05, 0.3) if turf else between(0.01, 0.08),
        wear_fraction=between(0.01, 0.06) + sometimes(0.35, 0, 0.14),
        seams=dice.choice((0, 0, 1, 2, 4)),
        paint=paint,  # type: ignore[arg-type]
        paint_level=min(round(max(carpet) * math.exp(between(0.2, 1.1)) + 30), BRIGHTEST),
        fade_fraction=faded[paint],
        waviness_m=sometimes(0.5, 0, 0.003),
        sun_stops=sometimes(0.3, 0.7, 2.4),
        hard_shadow_fraction=sometimes(0.4, 0.1, 0.55),
        glare_fraction=sometimes(0.5, 0, 1) ** 2,
        cast_stops=(red, blue),
        exposure_stops=between(-0.7, 0.25) - sometimes(0.25, 0, 1.1),
        gamma=math.exp(between(-0.25, 0.4)),
        saturation_ratio=between(0.7, 1.3),
        blur_px=between(0, 0.4) + sometimes(0.2, 0, 1.1),
        shutter_ratio=sometimes(0.3, 1, 3, 1.0),
        sharpening_fraction=sometimes(0.3, 0, 0.8),
        yuv422=dice.random() < 0.6,
        jpeg_quality=round(sometimes(0.5, 55, 95)),
        goal_frame=frame,  # type: ignore[arg-type]
        nets=frame != "none" and dice.random() < 0.55,
        post_shape="square" if dice.random() < 0.15 else None,
        balls=dice.choice((0, 1, 1, 2, 5)),
        ball_diameter_m=sometimes(0.3, 0.05, 0.22, 0.1),
        standing_robots=dice.randint(0, 5),
        lying_robots=dice.choice((0, 0, 1, 2)),
        walking_robots=dice.choice((0, 1, 1, 2)),
        people=dice.randint(0, 4),
        cables=dice.choice((0, 0, 1, 3)),
        own_body=True,
        neighbour=dice.random() < 0.2,
        hall_m=sometimes(0.45, 0.5, 6),
        decor_fraction=between(0.15, 1) ** 2,
    )


def shaded(colour: Colour, ratio: float) -> Colour:
    """A colour made brighter or darker."""
    red, green, blue = (min(round(channel * ratio), BRIGHTEST) for channel in colour)
    return red, green, blue


def random_green(dice: random.Random) -> Colour:
    """From olive to teal, and now and then a green that is nearly black."""
    hue_deg = dice.triangular(68, 190, 115)
    dark = dice.random() < 0.12
    saturation = dice.uniform(0.08, 0.5) if dark else dice.uniform(0.3, 0.95)
    value = dice.uniform(45, 85) if dark else dice.uniform(80, 170)
    red, green, blue = colorsys.hsv_to_rgb(hue_deg / 360, saturation, value)
    return round(red), round(green), round(blue)
