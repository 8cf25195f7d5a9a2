#!/usr/bin/env python3
"""Writes a multi-page TIFF like a tomograph's, of round grains that overlap in a periodic cube.

Grains are dark, and their edges are blurred over two voxels. Their centres are printed, as shares
of the cube's side.
"""

import argparse
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image


def page(z: float, centres: NDArray[np.float64], radius: float, voxels: int) -> Image.Image:
    places = (np.arange(voxels) + 0.5) / voxels
    distance = np.full((voxels, voxels), np.inf)
    for centre in centres:
        along = zip((places, places[:, None], z), centre, strict=True)
        squares = sum(((place - at + 0.5) % 1 - 0.5) ** 2 for place, at in along)
        distance = np.minimum(distance, np.sqrt(squares) - radius)
    brightness = np.clip(0.5 + distance * voxels / 2, 0, 1)
    return Image.fromarray(np.round(255 * brightness[::-1]).astype(np.uint8))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    parser.add_argument("--voxels", type=int, default=64, help="along each side")
    parser.add_argument("--grains", type=int, default=80)
    parser.add_argument("--radius", type=float, default=0.14, help="as a share of the side")
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    if min(given.voxels, given.grains, given.radius) <= 0:
        parser.error("--voxels, --grains and --radius must be positive")
    centres = np.random.default_rng(given.seed).random((given.grains, 3)).round(4)
    heights = (np.arange(given.voxels) + 0.5) / given.voxels
    first, *others = [page(z, centres, given.radius, given.voxels) for z in heights]
    first.save(given.output, format="TIFF", save_all=True, append_images=others)
    for centre in centres:
        print(*centre)


if __name__ == "__main__":
    main()
