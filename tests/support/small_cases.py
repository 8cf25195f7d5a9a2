"""Small cases as tables, and what tests ask of them."""

import pytest
from commands import ask, run, write_case

both_propagations = pytest.mark.parametrize("a", [1, 0.7])
SIDES = ("left", "right", "bottom", "top")


def square(cells, **tables):
    return {"grid": {"upper": [1, 1], "cells": [cells, cells]}, **tables}


def channel(cells, **tables):
    """Periodic along x, from y = 0 to 1."""
    return {"grid": {"upper": [4 / cells, 1], "cells": [4, cells]}, **tables}


def solve(folder, tables, *sets, name="out", **more):
    return run(folder / name, write_case(folder, tables), *sets, **more)


def measured(folder, tables, *sets, **more):
    """The last measurements of a run that raises no doubt."""
    summary = solve(folder, tables, *sets, **more).summary
    assert summary["warnings"] == []
    return summary["measurements"]


def orders(folder, tables, *sets, levels=2):
    """Each field's order between the two finest grids."""
    result = ask("converge", write_case(folder, tables), *sets, options=["--levels", str(levels)])
    print(result["fields"])
    return {name: field["orders"][-1] for name, field in result["fields"].items()}
