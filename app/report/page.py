"""The reports' shared template, colours and embedded pictures."""

import base64
import io
from pathlib import Path

from jinja2 import Environment, FileSystemLoader
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pitchlab.core.arrays import Image
from pitchlab.hardware.pictures import encode_jpeg

ESTIMATE, ODOMETRY, TRUTH, MAPPED = "#1f5fd6", "#e8862e", "#20262c", "#c2255c"

_TEMPLATES = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True)


def render_page(template: str, **values: object) -> str:
    """Fill in a template of this folder. All text is escaped."""
    return _TEMPLATES.get_template(template).render(**values)


def figure_uri(figure: Figure) -> str:
    """A plot as the `src` of an image."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def picture_uri(image: Image) -> str:
    """A camera picture as the `src` of an image."""
    return "data:image/jpeg;base64," + base64.b64encode(jpeg(image)).decode()


def jpeg(image: Image) -> bytes:
    """A picture for a browser."""
    return encode_jpeg(image, 88)


def quieten(axes: Axes) -> None:
    """A light grid and no box, so that the data stands out."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e6e9ec", linewidth=0.8)
    axes.set_axisbelow(True)
