"""The gpmrt-post command."""

import argparse
import contextlib
import dataclasses
import json
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from gpmrt_post import curves, fields, obstacle, scaling
from gpmrt_post.cutaway import cutaway
from gpmrt_post.errors import InputError
from gpmrt_post.paper.report import reproduce
from gpmrt_post.reader import Run, read_table
from gpmrt_post.scans import open_scan

Arguments = argparse.Namespace
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$")


def _save(figure: Figure, given: Arguments, default: Path) -> Path:
    path: Path = given.output or default
    figure.savefig(path, bbox_inches="tight")
    return path


def _draw_field(given: Arguments) -> Path:
    run = Run(given.run)
    snapshot = run.snapshot(given.step)
    if given.slice and given.command != "cutaway":
        snapshot = fields.flat(snapshot, given.slice)
    name = given.field or snapshot.main_field
    if given.command == "profile":
        figure = fields.profile(snapshot, name, given.along, given.at)
    elif given.command == "cutaway":
        figure = cutaway(snapshot, name, given.slice)
    elif given.command == "streamlines":
        figure = fields.streamlines(snapshot, name, given.lines / 30)
    else:
        figure = (fields.field_map if given.command == "map" else fields.contours)(snapshot, name)
    return _save(figure, given, run.folder / f"{name}_{given.command}.png")


def _animate(given: Arguments) -> Path:
    run = Run(given.run)
    name = given.field or run.snapshot().main_field
    path: Path = given.output or run.folder / f"{name}.gif"
    fields.animate(run, name, path, given.fps, given.slice)
    return path


def _history(given: Arguments) -> Path:
    run = Run(given.run)
    return _save(curves.history(run.history, given.columns), given, run.folder / "history.png")


def _convergence(given: Arguments) -> Path:
    figure = curves.convergence(json.loads(given.file.read_bytes()))
    return _save(figure, given, given.file.with_suffix(".png"))


def _stability(given: Arguments) -> Path:
    return _save(curves.stability(read_table(given.file)), given, given.file.with_suffix(".png"))


def _scaling(given: Arguments) -> Path:
    figure = scaling.plot([read_table(file) for file in given.files])
    return _save(figure, given, given.files[0].with_suffix(".png"))


def _project(given: Arguments) -> Path:
    model = scaling.fit([read_table(file) for file in given.files])
    model = dataclasses.replace(model, message=model.message + given.latency * 1e-6)
    figure, table = scaling.projection(model, given.side, given.block)
    print(table)
    return _save(figure, given, given.files[0].with_name("projection.png"))


def _obstacle(given: Arguments) -> Path:
    for option in ("cells", "shape"):
        if len(getattr(given, option) or "xy") not in (2, 3):
            raise InputError(f"--{option} takes NX NY, or NX NY NZ")
    scan = open_scan(given.image, given.shape, given.dtype)
    cells = list(given.cells or scan.cells)
    named = given.image.resolve() if given.image.name in ("", "..") else given.image
    path: Path = given.output or named.with_suffix(".h5")
    slices = obstacle.level_slices(scan, given.cells, given.threshold, given.invert, given.level)
    solid = obstacle.write_slices(slices, cells[::-1], path)
    print(f"cells = {cells}  # {solid:.1%} solid")
    print(f'inside = {{ file = {json.dumps(path.name, ensure_ascii=False)}, dataset = "/inside" }}')
    return path


def _paper(given: Arguments) -> Path:
    folder = given.output or Path("out/paper_quick" if given.quick else "out/paper")
    return reproduce(given.gpmrt, given.inputs, folder, given.quick)


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a positive whole number")
    return int(text)


def _cut(text: str) -> tuple[str, float | None]:
    axis, equals, at = (word.strip() for word in text.partition("="))
    with contextlib.suppress(ValueError):
        if axis in ("x", "y", "z"):
            return axis, float(at) if equals else None
    raise argparse.ArgumentTypeError(f"'{text}' is not like z=0.25, or z for the middle")


def _with_numbers_ended(words: Sequence[str]) -> list[str]:
    """argparse lets a list of numbers swallow the path after it, so move such lists to the end."""
    rest: list[str] = []
    lists: list[str] = []
    in_list = False
    for word in words:
        in_list = word in ("--at", "--cells", "--shape") or (in_list and bool(_NUMBER.match(word)))
        (lists if in_list else rest).append(word)
    return rest + lists


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="gpmrt-post", description="Plots the results of gpmrt.")
    commands = parser.add_subparsers(dest="command", required=True)

    def add(
        name: str, action: Callable[[Arguments], Path], summary: str
    ) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=summary, description=summary)
        command.add_argument("-o", "--output", type=Path, help="by default, beside the input")
        command.set_defaults(action=action)
        return command

    of_fields = [
        add("map", _draw_field, "a colour map of a field"),
        add("contours", _draw_field, "contours over those of the exact solution"),
        add("cutaway", _draw_field, "a volume as a block, cut open at its slices"),
        lines := add("streamlines", _draw_field, "the lines of the velocity, over a field's map"),
        profile := add("profile", _draw_field, "a field along a line"),
        animate := add("animate", _animate, "all snapshots as a GIF"),
    ]
    for command in of_fields:
        command.add_argument("run", type=Path, help="an output folder, or a snapshot")
        command.add_argument("--field", help="a dataset, speed or vorticity")
        command.add_argument(
            "--slice",
            type=_cut,
            action="append",
            default=[],
            metavar="AXIS[=AT]",
            help="the plane of a volume; by default, the middle of z",
        )
        if command is not animate:
            command.add_argument("--step", type=int, help="by default, the last")
    lines.add_argument("--lines", type=_positive, default=45, help="about how many fit across")
    profile.add_argument("--along", choices=["x", "y", "z"])
    profile.add_argument(
        "--at", type=float, nargs="+", help="the other coordinates; by default, the middle"
    )
    animate.add_argument("--fps", type=_positive, default=8, help="frames a second")

    command = add("history", _history, "columns of history.csv against time")
    command.add_argument("run", type=Path)
    command.add_argument("--columns", nargs="+", default=[])
    command = add("convergence", _convergence, "the output of 'gpmrt converge --json'")
    command.add_argument("file", type=Path)
    command = add("stability", _stability, "the CSV of 'gpmrt analyze --sweep'")
    command.add_argument("file", type=Path)
    command = add("scaling", _scaling, "the CSV files of scaling studies")
    command.add_argument("files", type=Path, nargs="+")
    command = add("project", _project, "project scaling studies to 10,000 ranks")
    command.add_argument("files", type=Path, nargs="+")
    command.add_argument("--side", type=_positive, help="of the strong grid: 16384, or 1024 in 3D")
    command.add_argument("--block", type=_positive, help="of a weak block: 1024, or 128 in 3D")
    command.add_argument("--latency", type=float, default=0, help="microseconds more a message")

    command = add("obstacle", _obstacle, "turn a scan into an obstacle's field; dark is solid")
    command.add_argument(
        "image", type=Path, help="an image, a multi-page TIFF, a folder of slices, .npy or .raw"
    )
    sizes: dict[str, Any] = {"type": _positive, "nargs": "+", "metavar": "N"}
    command.add_argument("--cells", **sizes, help="resample to NX NY, or NX NY NZ")
    command.add_argument("--shape", **sizes, help="NX NY NZ of raw data, in which x runs fastest")
    command.add_argument("--dtype", help="of raw data: uint8, float32, '>u2' if big-endian")
    wall = command.add_mutually_exclusive_group()
    wall.add_argument("--threshold", type=float, default=0.5, help="the brightness of the wall")
    wall.add_argument("--level", type=float, help="the same in the scan's own numbers")
    command.add_argument("--invert", action="store_true", help="light is solid")

    command = add("paper", _paper, "run the paper's cases, and write a report")
    command.add_argument("inputs", type=Path, help="the folder of example cases")
    command.add_argument("--gpmrt", default="gpmrt", help="the executable")
    command.add_argument("--quick", action="store_true", help="coarse grids only")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    given = _parser().parse_args(
        _with_numbers_ended(sys.argv[1:] if arguments is None else arguments)
    )
    try:
        print(f"wrote {given.action(given)}")
    except (InputError, ValueError, OSError) as error:
        print(f"gpmrt-post: error: {error}", file=sys.stderr)
        return 4 if isinstance(error, OSError) else 2
    return 0
