"""The paper's tables of errors, run again."""

import csv
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib.resources import files

from gpmrt_post.paper.solver import Job, Solver
from gpmrt_post.reader import Run

Row = dict[str, str]


def reference(case: str) -> list[Row]:
    text = files("gpmrt_post.paper").joinpath(f"{case}.csv").read_text()
    return list(csv.DictReader(text.splitlines()))


def _cells(row: Row) -> int:
    return int(row.get("cells") or row["cells_y"])


def job_for(case: str, row: Row, method: str, *more: str) -> Job:
    """The run behind one row of a reference table."""
    sets = [f"scheme.method={method}", f"scheme.a={row['a']}", f"scheme.b={row['b']}"]
    sets += [f"time.dt={row['dt']}", "output.fields=false", "output.history_every=100000"]
    sets += [f"grid.cells=[{_cells(row)}]" if case == "sine_wave" else f"constants.n={_cells(row)}"]
    if case == "gauss_hill":
        sets += [f"time.end={row['end']}", f"constants.u={row['velocity']}"]
        sets += [f"constants.k={row['kappa_xx']}"]
    return Job(case, (*sets, *more))


def _label(row: Row) -> str:
    """What the grids of one convergence study share."""
    if row.get("scaling") == "acoustic":
        return f"κxx = {row['kappa_xx']}, u = {row['velocity']}"
    return f"a = {row['a']}, b = {row['b']}"


@dataclass(frozen=True)
class Entry:
    label: str
    method: str
    cells: int
    error: float
    order: float | None
    published: float | None
    expected: float | None
    passed: bool


@dataclass(frozen=True)
class Table:
    title: str
    note: str
    entries: list[Entry]


@dataclass(frozen=True)
class Study:
    solver: Solver
    case: str
    rows: list[Row]

    def run(
        self, method: str, passes: Callable[[float, Row], bool], more: Sequence[str] = ()
    ) -> list[Entry]:
        jobs = [job_for(self.case, row, method, *more) for row in self.rows]
        folders = self.solver.results(f"{self.case}, {method}", jobs)
        field = "velocity_x" if self.case == "poiseuille" else "phi"
        entries: list[Entry] = []
        for row, folder in zip(self.rows, folders, strict=True):
            error = Run(folder).summary["errors"][field]["rmse"]
            order = None
            if entries and (last := entries[-1]).label == _label(row):
                order = math.log(last.error / error) / math.log(_cells(row) / last.cells)
            published = float(row[f"published_{method}"] or 0) or None
            expected = None if more else float(row["expected"])
            figures = (error, order, published, expected)
            entries.append(Entry(_label(row), method, _cells(row), *figures, passes(error, row)))
        return entries


def _within(tolerance: float) -> Callable[[float, Row], bool]:
    return lambda error, row: abs(error / float(row["expected"]) - 1) <= tolerance


_ACOUSTIC = """The paper states u = 1, which is above the particle speed and diverges, so we run
u = 0.01 in its place. At u = 0.1 the stated set-up gives 3.5 to 5.4 times the printed errors.
Tolerance: 0.01%."""
_DIFFUSIVE = """The paper heads its columns Δx, Δx/2, Δx/4 and Δx/8, but its errors fall as on Δx,
Δx/2, Δx/3 and Δx/4, so we run those. The amplitude is 2πΥ₀², which starts the peak at 1. The stated
set-up gives 1.35 to 1.8 times the printed errors, for a reason that we have not found.
Tolerance: 0.01%."""
_POISEUILLE = """The printed errors need the acceleration 0.8ν, not the stated 0.08ν. The paper
swaps the rows for (0.2, 0.04) and (0.2, 0.2); here they are put back. Tolerance: 0.1%."""
_SINE = """The scheme needs the consistent start, which the paper does not give. At (0.6, 0.9) the
printed errors are of the size that the worse of two roots gives, and the printed 1.1590e-6 should
be about 2.25e-6. The pair (0.9, 0.8) breaks a² ≤ b, yet is stable here. Tolerance: 0.1%."""
_EQUIVALENT = """The two methods are equivalent, so our errors are those of the table before. The
paper's differ, which must come from a start or a boundary rule that it does not give."""
_TUNED = """With rates = "tuned" and the consistent start. Each error must lie below the published
one. The tuning does not see the exact solution."""
_FOURTH_ORDER = """With rates = "fourth-order" and the consistent start, which stores the same three
numbers for each cell. Each error must lie 40 times below the published one, and each order must be
3.9 or more."""


def run_tables(solver: Solver, quick: bool) -> list[Table]:
    def study(case: str, scaling: str | None = None) -> Study:
        rows = [row for row in reference(case) if row.get("scaling") == scaling]
        if quick:
            rows = [next(group) for _, group in itertools.groupby(rows, _label)][:2]
        return Study(solver, case, rows)

    acoustic = study("gauss_hill", "acoustic")
    both = acoustic.run("lb", _within(1e-4)) + acoustic.run("fd", _within(1e-4))
    tables = [Table("Table 1. Gauss hill, acoustic scaling", _ACOUSTIC, both)]
    hill = study("gauss_hill", "diffusive")
    for name, its, note, tolerances in (
        ("Gauss hill, diffusive scaling", hill, _DIFFUSIVE, (1e-4, 1e-4)),
        ("Poiseuille flow", study("poiseuille"), _POISEUILLE, (1e-3, 1e-2)),
        ("Sine wave, fourth order", study("sine_wave"), _SINE, (1e-3, 1e-3)),
    ):
        lb, fd = its.run("lb", _within(tolerances[0])), its.run("fd", _within(tolerances[1]))
        tables.append(Table(f"Table {len(tables) + 1}. {name}: GPMRT-LB", note, lb))
        note = f"{_EQUIVALENT} Tolerance: {100 * tolerances[1]:g}%."
        tables.append(Table(f"Table {len(tables) + 1}. {name}: GPMFD", note, fd))
    tuning = ("scalar.rates=tuned", "scheme.start=consistent")
    tuned = hill.run("lb", lambda error, row: error < float(row["published_lb"]), tuning)
    tables.append(Table("Beyond the paper: Gauss hill with tuned rates", _TUNED, tuned))
    searching = ("scalar.rates=fourth-order", "scheme.start=consistent")
    found = hill.run("lb", lambda error, row: 40 * error < float(row["published_lb"]), searching)
    found = [replace(e, passed=e.passed and (e.order is None or e.order >= 3.9)) for e in found]
    return [*tables, Table("Beyond the paper: Gauss hill at fourth order", _FOURTH_ORDER, found)]
