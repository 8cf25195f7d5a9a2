"""Images, stacks of them and arrays, read one slice at a time."""

import contextlib
import itertools
import math
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from gpmrt_post.errors import InputError

Values = NDArray[Any]
_SLAB_BYTES = 1 << 26


@dataclass(frozen=True)
class Scan:
    """`slices()` gives the values [ny][nx] for each z in turn, with row 0 at the lowest y."""

    path: Path
    cells: tuple[int, ...]  # along x, y and, for a volume, z
    slices: Callable[[], Iterator[Values]]


def _sizes(counts: Sequence[int]) -> str:
    return " x ".join(map(str, counts))


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Image.Image]:
    """Pillow only warns of a stack that is cut short, and then drops its last pages."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "(Possibly )?[Cc]orrupt EXIF|Truncated File")
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            with Image.open(path) as image:
                yield image
    except Image.DecompressionBombError as error:
        raise InputError(f"{path} is too large: {error} Save it as .npy or .raw") from error
    except Image.UnidentifiedImageError as error:
        raise OSError(f"{path} is not an image, or is damaged. Raw data need --shape") from error
    except (UserWarning, EOFError, SyntaxError, TypeError, ValueError, OSError) as error:
        if getattr(error, "errno", None):
            raise
        raise OSError(f"{path} is damaged or cut short: {error}") from error


def _greys(image: Image.Image) -> Values:
    """What is transparent is white."""
    if image.getexif().get(0x0112, 1) != 1:
        image = ImageOps.exif_transpose(image)
    if not image.mode.startswith(("I", "F")) and (
        image.mode != "L" or "transparency" in image.info
    ):
        white = Image.new("RGBA", image.size, "white")
        image = Image.alpha_composite(white, image.convert("RGBA")).convert("L")
    return np.asarray(image)[::-1]


def _pages(image: Image.Image, path: Path) -> list[int]:
    """Those that are slices, and not previews."""
    if image.format == "MPO":
        return [0]
    pages = []
    for page in range(getattr(image, "n_frames", 1)):
        image.seek(page)
        if image.format != "TIFF" or not image.tag_v2.get(254, 0) & 1:
            pages.append(page)
    image.seek(0)
    notes = str(image.tag_v2.get(270, "")) if image.format == "TIFF" else ""
    stated = dict(re.findall(r"^(images|channels)=(\d+)", notes, re.MULTILINE))
    if int(stated.get("channels", 1)) > 1:
        raise InputError(f"{path} has {stated['channels']} channels. Save one of them as a stack")
    if int(stated.get("images", 0)) > len(pages) > 0:
        raise InputError(
            f"{path} says that it holds {stated['images']} slices, but lists {len(pages)}, as"
            " ImageJ's files above 4 GB do. Save it as raw data, or as a folder of slices"
        )
    return pages or [0]


def _stack(path: Path, count: int, named: Callable[[], Iterator[tuple[str, Values]]]) -> Scan:
    first_name, first = next(named())

    def slices() -> Iterator[Values]:
        for name, values in named():
            if (values.shape, values.dtype) != (first.shape, first.dtype):
                kinds = [f"{_sizes(v.shape[::-1])} pixels of {v.dtype}" for v in (values, first)]
                raise InputError(
                    f"the slices of {path} differ: {name} has {kinds[0]}, but {first_name} has"
                    f" {kinds[1]}"
                )
            yield values

    return Scan(path, first.shape[::-1] + ((count,) if count > 1 else ()), slices)


def _from_pages(path: Path) -> Scan:
    with _opened(path) as image:
        pages = _pages(image, path)

    def named() -> Iterator[tuple[str, Values]]:
        with _opened(path) as image:
            for page in pages:
                image.seek(page)
                yield f"page {page + 1}", _greys(image)

    return _stack(path, len(pages), named)


def _slice_files(folder: Path) -> list[Path]:
    """In the order of the last number in their names, which must count evenly."""
    readable = {end for end, kind in Image.registered_extensions().items() if kind in Image.OPEN}
    files = [
        file
        for file in sorted(folder.iterdir())
        if file.suffix.lower() in readable - {".h5", ".hdf"} and not file.name.startswith(".")
    ]
    if not files:
        raise InputError(f"{folder} holds no images")
    names = {file: re.fullmatch(r"(.*?)(\d+)(\D*)", file.stem) for file in files}
    numbers = {file: int(name[2]) for file, name in names.items() if name}
    if not numbers:
        return files
    series = {
        name and (name[1], name[3], file.suffix.lower()): file.name for file, name in names.items()
    }
    if len(series) > 1:
        one, other, *_ = series.values()
        raise InputError(
            f"{folder} holds images of two series, such as {one} and {other}. Keep only the slices"
        )
    files.sort(key=numbers.__getitem__)
    steps = {pair: numbers[pair[1]] - numbers[pair[0]] for pair in itertools.pairwise(files)}
    for (lower, upper), step in steps.items():
        if step == 0 or step != min(set(steps.values()) - {0}):
            fault = "is missing between" if step else "is there twice, as"
            raise InputError(f"in {folder}, a slice {fault} {lower.name} and {upper.name}")
    return files


def _from_folder(folder: Path) -> Scan:
    files = _slice_files(folder)

    def named() -> Iterator[tuple[str, Values]]:
        for file in files:
            with _opened(file) as image:
                if len(_pages(image, file)) > 1:
                    raise InputError(f"{file} has several pages. Give it in place of its folder")
                yield file.name, _greys(image)

    return _stack(folder, len(files), named)


def _from_bytes(path: Path, cells: Sequence[int], dtype: np.dtype[Any], offset: int) -> Scan:
    """x runs fastest."""

    def slices() -> Iterator[Values]:
        with open(path, "rb") as file:
            file.seek(offset)
            for _ in range(math.prod(cells[2:])):
                yield np.fromfile(file, dtype, cells[0] * cells[1]).reshape(cells[1], cells[0])

    return Scan(path, tuple(cells), slices)


def _from_raw(path: Path, cells: Sequence[int] | None, dtype_name: str | None) -> Scan:
    if not cells or not dtype_name:
        raise InputError(
            f"{path} is raw data, which do not tell their size. Give --shape NX NY NZ, and a"
            " --dtype such as uint8"
        )
    try:
        dtype = np.dtype(dtype_name)
    except (TypeError, SyntaxError):
        dtype = np.dtype(object)
    if dtype.kind not in "biuf":
        raise InputError(f"--dtype {dtype_name} is no type of number. Use uint8, '>u2' or the like")
    found, needed = path.stat().st_size, math.prod(cells) * dtype.itemsize
    if found != needed:
        raise InputError(
            f"{path} has {found} bytes, but {_sizes(cells)} values of {dtype} take {needed}."
            " Check --shape and --dtype"
        )
    return _from_bytes(path, cells, dtype, 0)


def _from_npy(path: Path) -> Scan:
    try:
        array = np.lib.format.open_memmap(path, mode="r")  # type: ignore[no-untyped-call]
    except ValueError as error:
        raise InputError(f"{path} is no array of numbers, or is cut short: {error}") from error
    if array.ndim not in (2, 3) or array.size == 0 or array.dtype.kind not in "biuf":
        raise InputError(
            f"{path} holds {array.dtype} of the shape {list(array.shape)}. It needs real numbers,"
            " as [nz][ny][nx] or [ny][nx]"
        )
    if array.flags.c_contiguous:
        return _from_bytes(path, array.shape[::-1], array.dtype, array.offset)
    volume = array if array.ndim == 3 else array[None]
    depth = max(1, _SLAB_BYTES // volume[0].nbytes)

    def slices() -> Iterator[Values]:
        for first in range(0, len(volume), depth):  # z runs fastest, so each slab costs a pass
            yield from np.array(volume[first : first + depth])

    return Scan(path, array.shape[::-1], slices)


def open_scan(path: Path, shape: Sequence[int] | None = None, dtype: str | None = None) -> Scan:
    """`shape` and `dtype` describe raw data."""
    path.stat()
    suffix = path.suffix.lower()
    if not (shape or dtype or suffix == ".raw"):
        if path.is_dir():
            return _from_folder(path)
        if suffix == ".stl":
            raise InputError(f'a case takes {path} as it is: inside = {{ file = "{path.name}" }}')
        return _from_npy(path) if suffix == ".npy" else _from_pages(path)
    if path.is_dir() or suffix == ".npy" or suffix in Image.registered_extensions():
        raise InputError(f"--shape and --dtype are for raw data, and {path} tells its own")
    return _from_raw(path, shape, dtype)
