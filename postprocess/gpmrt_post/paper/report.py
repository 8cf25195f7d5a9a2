"""One self-contained HTML page of the tables, equations and figures."""

import base64
import io
from html import escape
from pathlib import Path

from gpmrt_post.errors import InputError
from gpmrt_post.paper.equations import SECTIONS, SHORTHAND, Section
from gpmrt_post.paper.figures import PLATES, Plate
from gpmrt_post.paper.solver import Solver
from gpmrt_post.paper.tables import Table, run_tables

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>gpmrt: the paper, reproduced</title><style>
body { font-family: sans-serif; max-width: 62em; margin: 2em auto; padding: 0 1em; }
table { border-collapse: collapse; } img { max-width: 100%; }
td, th { padding: 0.2em 0.9em; text-align: right; border-bottom: 1px solid #ddd; }
.miss { background: #fcc; }
.formulas td, .formulas th { text-align: left; vertical-align: top; }
</style></head><body>
<h1>The paper, reproduced</h1>
<p>Chen, Liu, Chai and Shi, <i>The macroscopic finite-difference scheme and modified equations of
the general propagation multiple-relaxation-time lattice Boltzmann model</i>. Errors are
root-mean-square. <i>Published</i> is what the paper prints, and <i>expected</i> comes from an
independent implementation of the method.</p>
"""
_COLUMNS = ("case", "method", "cells", "gpmrt", "order", "published", "expected", "check")


def _table(table: Table) -> str:
    rows = ["<tr>" + "".join(f"<th>{name}</th>" for name in _COLUMNS) + "</tr>"]
    for entry in table.entries:
        cells = [entry.label, entry.method, str(entry.cells), f"{entry.error:.5e}"]
        cells.append("" if entry.order is None else f"{entry.order:.2f}")
        cells.append("" if entry.published is None else f"{entry.published:.4e}")
        cells.append("" if entry.expected is None else f"{entry.expected:.5e}")
        cells.append("met" if entry.passed else "MISSED")
        row = "".join(f"<td>{escape(cell)}</td>" for cell in cells)
        rows.append(f"<tr>{row}</tr>" if entry.passed else f'<tr class="miss">{row}</tr>')
    body = "\n".join(rows)
    return f"<h2>{escape(table.title)}</h2>\n<p>{escape(table.note)}</p>\n<table>{body}</table>\n"


def _equations(sections: list[Section]) -> str:
    parts = [
        "<h2>The printed equations beside ours</h2>\n<p>Ours come from <code>gpmrt analyze</code>",
        " and <code>gpmrt derive</code>, with <code>--symbolic</code>. Each pair is compared at",
        " random parameters. Where it differs, the printed formula must match ours once the named",
        " difference is made up. The printed formulas use these abbreviations.</p>\n<ul>",
        *(f"<li><code>{name} = {escape(text)}</code></li>\n" for name, text in SHORTHAND.items()),
        "</ul>\n",
    ]
    for section in sections:
        parts.append(f"<h3>{escape(section.title)}</h3>\n<p>{escape(section.note)}</p>\n")
        parts.append('<table class="formulas"><tr><th>quantity</th><th>printed</th><th>gpmrt</th>')
        parts.append("<th>difference</th></tr>\n")
        for row, holds in section.rows:
            verdict = (row.difference or "None.") if holds else "NOT EXPLAINED"
            formulas = (f"<code>{escape(text)}</code>" for text in (row.printed, row.ours))
            cells = "".join(f"<td>{cell}</td>" for cell in (row.quantity, *formulas, verdict))
            parts.append(f"<tr>{cells}</tr>\n" if holds else f'<tr class="miss">{cells}</tr>\n')
        parts.append("</table>\n")
    return "".join(parts)


def _plate(plate: Plate) -> str:
    title, note, figure = plate
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    source = "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
    heading = f"<h2>{escape(title)}</h2>\n<p>{escape(note)}</p>\n"
    return f'{heading}<img alt="{escape(title)}" src="{source}">\n'


def reproduce(executable: str, inputs: Path, folder: Path, quick: bool) -> Path:
    """Writes the report. If an error or a formula misses its target, it raises after that."""
    solver = Solver(executable, inputs, folder / "runs")
    tables = run_tables(solver, quick)
    checks = [entry.passed for table in tables for entry in table.entries]
    verdict = f"{sum(checks)} of {len(checks)} errors meet their targets"
    sections = [compare(solver) for compare in SECTIONS]
    explained = [holds for section in sections for _, holds in section.rows]
    verdict += f", and {sum(explained)} of {len(explained)} formulas agree or differ as named"
    scope = " This is the quick form, on coarse grids." if quick else ""
    parts = [_HEAD, f"<p><b>{verdict}.</b>{scope}</p>\n", *map(_table, tables)]
    parts.append(_equations(sections))
    parts += [_plate(draw(solver, quick)) for draw in PLATES]
    path = folder / "report.html"
    path.write_text(
        "".join(parts) + f"<pre>{escape(solver.version)}</pre></body></html>\n", "utf-8"
    )
    if not all(checks + explained):
        raise InputError(f"only {verdict}: see {path}")
    print(verdict)
    return path
