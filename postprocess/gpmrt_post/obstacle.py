"""From an image to the `inside` field of an obstacle."""

from pathlib import Path

import h5py
import numpy as np
from PIL import Image, ImageOps

from gpmrt_post.errors import InputError
from gpmrt_post.reader import Array


def _brightness(image: Image.Image) -> Array:
    """From 0 for black to 1 for white. What is transparent is white."""
    if image.mode.startswith(("I", "F")):  # a scan with more than 8 bits has no fixed white
        values = np.asarray(image, dtype=float)
        result: Array = (values - values.min()) / (np.ptp(values) or 1)
        return result
    flat = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    grey: Array = np.asarray(flat.convert("L"), dtype=float) / 255
    return grey


def from_image(
    path: Path, cells: tuple[int, int] | None = None, threshold: float = 0.5, invert: bool = False
) -> Array:
    """Negative where the image is dark, with row 0 at its bottom. Greys place the wall."""
    if not 0 < threshold < 1 or min(cells or (1,)) < 1:
        raise InputError("the threshold must lie between 0 and 1, and the cells must be positive")
    with Image.open(path) as image:
        brightness = _brightness(ImageOps.exif_transpose(image) or image)
    if cells:
        resized = Image.fromarray(brightness.astype(np.float32)).resize(
            cells, Image.Resampling.BILINEAR
        )
        brightness = np.asarray(resized, dtype=float)
    inside: Array = (brightness[::-1] - threshold) * (-1.0 if invert else 1.0)
    if (inside < 0).all() or (inside >= 0).all():
        kind = "solid" if inside[0, 0] < 0 else "fluid"
        raise InputError(f"all of {path} would be {kind}. Change --threshold")
    return inside


def write(inside: Array, path: Path) -> None:
    """Adds or replaces /inside, and keeps whatever else the file holds."""
    with h5py.File(path, "a") as file:
        if "inside" in file:
            del file["inside"]
        file["inside"] = inside
