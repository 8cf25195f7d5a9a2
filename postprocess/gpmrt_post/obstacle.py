"""From an image or a scanned volume to the `inside` field of an obstacle."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import h5py
import numpy as np
from PIL import Image

from gpmrt_post.errors import InputError
from gpmrt_post.reader import Array
from gpmrt_post.scans import Scan, open_scan


def _black_and_white(scan: Scan) -> tuple[float, float]:
    """0 and 255 for bytes. Masks and deeper numbers have no fixed white, so take their range."""
    low, high = math.inf, -math.inf
    for z, values in enumerate(scan.slices()):
        if values.dtype == np.uint8 and values.max() > 1:
            return 0, 255
        if not np.isfinite(values).all():
            raise InputError(f"slice {z} of {scan.path} has values that are not finite")
        low, high = min(low, float(values.min())), max(high, float(values.max()))
    return low, high if high > low else low + 1


def _resized(values: Array, cells: Sequence[int]) -> Array:
    image = Image.fromarray(values.astype(np.float32))
    return np.asarray(image.resize(tuple(cells[:2]), Image.Resampling.BILINEAR), dtype=float)


def _restacked(slices: Iterator[Array], count: int, new_count: int) -> Iterator[Array]:
    """Along z, the filter that `_resized` has in a slice: a triangle, as wide as the coarser."""
    ratio = count / new_count
    reach = max(ratio, 1)
    held: dict[int, Array] = {}
    numbered = enumerate(slices)
    for centre in (np.arange(new_count) + 0.5) * ratio - 0.5:
        near = range(max(math.ceil(centre - reach), 0), min(math.ceil(centre + reach), count))
        held = {z: values for z, values in held.items() if z in near}
        while near[-1] not in held:
            held.update([next(numbered)])
        weights = {z: 1 - abs(z - centre) / reach for z in near}
        yield np.asarray(sum(w * held[z] for z, w in weights.items()) / sum(weights.values()))


def level_slices(
    scan: Scan,
    cells: Sequence[int] | None = None,
    threshold: float = 0.5,
    invert: bool = False,
    level: float | None = None,
) -> Iterator[Array]:
    """Negative where the scan is dark. Greys place the wall, at `level` in its own numbers."""
    if not 0 < threshold < 1 or min(cells or (1,)) < 1:
        raise InputError("the threshold must lie between 0 and 1, and the cells must be positive")
    if cells and len(cells) != len(scan.cells):
        raise InputError(f"{scan.path} has {len(scan.cells)} dimensions, so --cells needs as many")
    black, white = _black_and_white(scan)
    if level is not None:
        threshold = (level - black) / (white - black)
    slices: Iterator[Array] = ((v.astype(float) - black) / (white - black) for v in scan.slices())
    if cells:
        slices = (_resized(values, cells) for values in slices)
        slices = _restacked(slices, math.prod(scan.cells[2:]), math.prod(cells[2:]))
    has_solid = has_fluid = False
    for brightness in slices:
        inside = (brightness - threshold) * (-1.0 if invert else 1.0)
        has_solid |= bool(inside.min() < 0)
        has_fluid |= bool(inside.max() >= 0)
        yield inside
    if not (has_solid and has_fluid):
        ends = np.array([(values.min(), values.max()) for values in scan.slices()], dtype=float)
        raise InputError(
            f"all of {scan.path} would be {'solid' if has_solid else 'fluid'}: its values run from"
            f" {ends.min():g} to {ends.max():g}, and the wall is at"
            f" {black + threshold * (white - black):g}. Change --threshold or --level"
        )


def write_slices(slices: Iterable[Array], shape: Sequence[int], path: Path) -> float:
    """Adds or replaces /inside, and returns its solid share. A failure changes nothing."""
    path = path.resolve()
    if path.exists() and not h5py.is_hdf5(path) and path.stat().st_size > 0:
        raise OSError(f"{path} exists, and is not an HDF5 file. Choose another --output")
    partial = path.with_name(path.name + ".partial")
    solid = 0
    try:
        with h5py.File(partial, "w") as file:
            is_volume = len(shape) == 3
            dataset = file.create_dataset("inside", tuple(shape), "f4" if is_volume else "f8")
            for z, inside in enumerate(slices):
                dataset[z if is_volume else ()] = inside
                solid += np.count_nonzero(inside < 0)
            if h5py.is_hdf5(path):
                with h5py.File(path, "r") as old:
                    file.attrs.update(old.attrs)
                    for name in set(old) - {"inside"}:
                        if isinstance(link := old.get(name, getlink=True), h5py.HardLink):
                            old.copy(name, file)
                        else:
                            file[name] = link
        os.replace(partial, path)
    except RuntimeError as error:  # how h5py reports a full disk as it closes a file
        raise OSError(f"cannot write {path}: {error}") from error
    finally:
        partial.unlink(missing_ok=True)
    return solid / math.prod(shape)


def from_image(
    path: Path, cells: Sequence[int] | None = None, threshold: float = 0.5, invert: bool = False
) -> Array:
    """All of `level_slices` at once, as [nz][ny][nx] or [ny][nx]."""
    scan = open_scan(Path(path))
    slices = list(level_slices(scan, cells, threshold, invert))
    return np.stack(slices) if len(scan.cells) == 3 else slices[0]


def write(inside: Array, path: Path) -> None:
    """Adds or replaces /inside, and keeps whatever else the file holds."""
    write_slices(inside if inside.ndim == 3 else [inside], inside.shape, Path(path))
