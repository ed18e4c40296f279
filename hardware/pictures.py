"""Picture files."""

import io
import struct
import warnings
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from PIL import ExifTags, UnidentifiedImageError
from PIL import Image as Pillow

from pitchlab.core.arrays import Image
from pitchlab.core.errors import InputError
from pitchlab.hardware.orientation import UPRIGHT, upright_image

MAX_PIXELS = 50_000_000
MAX_FILE_BYTES = 256 * 2**20
SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".webp", ".ppm", ".pgm")
_FORMATS = ("PNG", "JPEG", "BMP", "TIFF", "WEBP", "PPM", "GIF")


class Picture(NamedTuple):
    """An 8-bit RGB picture as its sensor stored it, and EXIF's code for turning it upright."""

    stored: Image
    orientation: int = UPRIGHT

    def upright(self) -> Image:
        """As a viewer shows it."""
        return upright_image(self.stored, self.orientation)


def read_picture(path: str | Path) -> Image:
    """A picture of any depth and channels as 8-bit RGB, upright as its EXIF data says.

    Transparency is dropped. Raises `InputError` for anything that is not a whole picture.
    """
    return open_picture(path).upright()


def open_picture(path: str | Path) -> Picture:
    """`read_picture`, before the picture is turned upright."""
    try:
        if Path(path).stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path} is over the limit of {MAX_FILE_BYTES >> 20} MiB. Shrink it.")
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    return decode_picture(data, path)


def decode_picture(data: bytes, name: str | Path) -> Picture:
    """The content of a picture file, as `open_picture` gives it. Errors call it `name`."""
    orientation = _read_header(name, data)
    if data[:2] in (b"P2", b"P3"):
        data += b"\n"  # OpenCV cannot read a number that ends the file
    flags = cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH | cv2.IMREAD_IGNORE_ORIENTATION
    try:
        pixels = cv2.imdecode(np.frombuffer(data, np.uint8), flags)
    except cv2.error:
        pixels = None
    if pixels is None:
        raise _damaged(name)
    rgb = np.dstack([pixels] * 3) if pixels.ndim == 2 else pixels[..., 2::-1]
    return Picture(np.ascontiguousarray(_to_bytes(rgb)), orientation)


def pictures_in(folder: str | Path) -> list[Path]:
    """The picture files directly in a folder, by name."""
    try:
        files = sorted(path for path in Path(folder).iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}. Check the path.") from None
    pictures = [path for path in files if path.suffix.lower() in SUFFIXES]
    if not pictures:
        raise InputError(f"{folder} holds no pictures. Name the folder that they are directly in.")
    return pictures


def encode_png(image: Image) -> bytes:
    """An RGB picture as the content of a PNG file."""
    return cv2.imencode(".png", cv2.cvtColor(image, cv2.COLOR_RGB2BGR))[1].tobytes()


def encode_jpeg(image: Image, quality: int) -> bytes:
    """The same as a JPEG file, whose colour keeps the full resolution: thin things need it."""
    options = (cv2.IMWRITE_JPEG_QUALITY, quality)
    sampling = (cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444)
    bgr = cv2.cvtColor(image, cv2.COLOR_RGB2BGR)
    return cv2.imencode(".jpg", bgr, (*options, *sampling))[1].tobytes()


def require_pixel_count(name: str | Path, pixels: int) -> None:
    """Refuse a picture over the limit. Ask before it is unpacked."""
    if pixels > MAX_PIXELS:
        raise _too_large(name)


def _read_header(path: str | Path, data: bytes) -> int:
    """The orientation. Refuses a huge picture, and a cut one, which OpenCV would pad with grey."""
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Pillow.open(io.BytesIO(data), formats=_FORMATS) as picture,
        ):
            pixels = picture.width * picture.height
            orientation = _orientation(picture.info.get("exif"))
            if pixels <= MAX_PIXELS and picture.format in ("JPEG", "MPO"):
                picture.draft("L", (1, 1))
                picture.load()
            elif pixels <= MAX_PIXELS:
                picture.verify()
    except Pillow.DecompressionBombError:
        raise _too_large(path) from None
    except UnidentifiedImageError:
        raise InputError(
            f"{path} is not a picture that pitchlab reads. Save it as PNG or JPEG."
        ) from None
    except (OSError, SyntaxError, ValueError):
        raise _damaged(path) from None
    require_pixel_count(path, pixels)
    return orientation


def _orientation(exif: bytes | None) -> int:
    tags = Pillow.Exif()
    try:
        tags.load(exif or b"")
        return int(tags.get(ExifTags.Base.Orientation, UPRIGHT))
    except (OSError, SyntaxError, ValueError, TypeError, struct.error):
        return UPRIGHT  # damaged EXIF data do not spoil the picture


def _too_large(path: str | Path) -> InputError:
    return InputError(f"{path} has over {MAX_PIXELS // 10**6} million pixels. Shrink it.")


def _damaged(path: str | Path) -> InputError:
    return InputError(f"{path} is a damaged or cut-off picture. Copy or save it again.")


def _to_bytes(pixels: np.ndarray) -> Image:
    if pixels.dtype == np.uint8:
        return pixels
    values = np.nan_to_num(pixels.astype(np.float32), posinf=0).clip(0)
    # Cameras store 10, 12 or 14 bits in a 16-bit file: white is the top of the bits in use.
    brightest = float(values.max())
    tops = (1, 255, 1023, 4095, 16383, 65535) if pixels.dtype.kind == "f" else (255, 1023, 4095)
    white = next((top for top in tops if brightest <= top), max(brightest, 65535))
    return (values * (255 / white) + 0.5).astype(np.uint8)
