"""The paper's printed equations, beside the formulas that gpmrt derives."""

import functools
import math
import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from gpmrt_post.formula import Evaluator
from gpmrt_post.paper.solver import Solver

# The paper's abbreviations.
SHORTHAND = {
    "c": "a*dx/dt",
    "cs2": "c^2/3",
    "beta": "b/(2*a^2)",
    "u": "u_x",
    "theta": "1/(b*s1 - 2*a^2*s1 + 2*a^2)",
    "TR3": "s1^2*s2*(1 - 3*b) + 12*a^2*s2*(s1 - 1)"
    " + 3*w0*(2*a^2*(s1 + 2*s2 + s1^2*(s2 - 1) - 3*s1*s2) + b*s1*(s1*(1 - s2) + s2))",
    "TR4": "6*a^4*s2*(6*s1 - 4 - 2*s1^3) + b*s1^3*s2*(1 - 3*b) + 8*a^2*s1^2*s2*(1 - s1)*(1 - 3*b)"
    " + 6*a^4*w0*(4*(s1 + s2 + s1^3 + 2*s1^2*(s2 - 1)) - 10*s1*s2 - 2*s1^3*s2)"
    " + 3*b^2*s1^3*w0*(2 - s2) + 12*a^2*b*s1*w0*(2*s1*(1 - s1) + s2*((s1 - 2)*s1 + 1))",
    "A1": "6*a^2*c^2 - 4*a^2*b*c^2 - 8*a^2*c^2*s1 - 2*a^2*c^2*s2 - b*c^2*s1^2 - 2*b^2*c^2*s1"
    " + 2*a^2*c^2*s1^2 + b^2*c^2*s1^2 + 3*b*c^2*s1 - 2*a^2*b*c^2*s1^2 - b*c^2*s1*s2"
    " + 6*a^2*b*c^2*s1 + 2*a^2*c^2*s1*s2 - 2*a^2*b*s2*u^2 + 2*a^2*b*c^2*s2*w0 + a^2*b*s1*s2*u^2"
    " + b^2*c^2*s1*s2*w0 - 2*a^2*b*c^2*s1*s2*w0",
    "A2": "4*a^2*b*c^2 + 2*b^2*c^2*s1 - b^2*c^2*s1^2 + 2*a^2*b*c^2*s1^2 + 2*a^3*c*s1*u"
    " - 6*a^2*b*c^2*s1 + 2*a^2*b*s2*u^2 - 2*a^3*c*s1^2*u - 2*a^2*b*c^2*s2*w0 - a^2*b*s1*s2*u^2"
    " - b^2*c^2*s1*s2*w0 + a*b*c*s1^2*u + 2*a^2*b*c^2*s1*s2*w0",
    "A3": "b^2*c^2*s1^2 - 2*b^2*c^2*s1 - 4*a^2*b*c^2 - 2*a^2*b*c^2*s1^2 + 2*a^3*c*s1*u"
    " + a*b*c*s1^2*u - 2*a^2*b*c^2*s1*s2*w0 + 6*a^2*b*c^2*s1 - 2*a^2*b*s2*u^2 - 2*a^3*c*s1^2*u"
    " + 2*a^2*b*c^2*s2*w0 + a^2*b*s1*s2*u^2 + b^2*c^2*s1*s2*w0",
    "B1": "12*a^2*c^2 + 2*a^4*c^2 - 16*a^2*b*c^2 - 20*a^2*c^2*s1 - 8*a^2*c^2*s2 - 4*a^4*c^2*s1"
    " - 4*b*c^2*s1^2 - 8*b^2*c^2*s1 + 3*b^3*c^2*s1 + 2*a^4*s2*u^2 + 6*a^2*b^2*c^2 + 8*a^2*c^2*s1^2"
    " + 2*a^4*c^2*s1^2 + 6*b^2*c^2*s1^2 - 3*b^3*c^2*s1^2 + 6*b*c^2*s1 - 13*a^2*b*c^2*s1^2"
    " - 12*a^2*b^2*c^2*s1 - 4*a^2*c^2*s1^2*s2 + 6*a^2*b^2*s2*u^2 - 2*b^2*c^2*s1^2*s2"
    " + a^4*s1^2*s2*u^2 - 4*b*c^2*s1*s2 + 6*a^2*b^2*c^2*s1^2 + 29*a^2*b*c^2*s1 + 8*a^2*b*c^2*s2"
    " + 12*a^2*c^2*s1*s2 - 4*a^2*b*s2*u^2 + 2*b*c^2*s1^2*s2 + 4*b^2*c^2*s1*s2 - 2*a^4*c^2*s2*w0"
    " - 3*a^4*s1*s2*u^2 + 4*a^2*b*c^2*s2*w0 + 6*a^2*b*s1*s2*u^2 + 4*a^4*c^2*s1*s2*w0"
    " + 2*b^2*c^2*s1*s2*w0 - 3*b^3*c^2*s1*s2*w0 - 6*a^2*b^2*c^2*s2*w0 - 2*a^2*b*s1^2*s2*u^2"
    " - 9*a^2*b^2*s1*s2*u^2 - 2*a^4*c^2*s1^2*s2*w0 - 2*b^2*c^2*s1^2*s2*w0 + 3*a^2*b^2*s1^2*s2*u^2"
    " + 5*a^2*b*c^2*s1^2*s2*w0 + 12*a^2*b^2*c^2*s1*s2*w0 - 6*a^2*b^2*c^2*s1^2*s2*w0"
    " - 9*a^2*b*c^2*s1*s2*w0 + 4*a^2*b*c^2*s1^2*s2 - 12*a^2*b*c^2*s1*s2 + 3*b^3*c^2*s1^2*s2*w0",
    "B2": "2*b^3*c^2*s1 - 4*b^2*c^2*s1 - 8*a^2*b*c^2 + 4*a^2*b^2*c^2 - 4*a^2*b^2*c^2*s1^2*s2*w0"
    " - 4*a^2*b*c^2*s1*s2*w0 + 3*b^2*c^2*s1^2 - 2*b^3*c^2*s1^2 - 6*a^2*b*c^2*s1^2"
    " - 8*a^2*b^2*c^2*s1 + 4*a^2*b^2*s2*u^2 - b^2*c^2*s1^2*s2 + 4*a^2*b^2*c^2*s1^2"
    " + 14*a^2*b*c^2*s1 + 4*a^2*b*c^2*s2 - 2*a^2*b*s2*u^2 + 2*b^2*c^2*s1*s2 + 2*a^3*c*s1^2*u"
    " + 2*a^2*b*c^2*s2*w0 + 3*a^2*b*s1*s2*u^2 - 2*a^3*c*s1^2*s2*u + b^2*c^2*s1*s2*w0"
    " - 2*b^3*c^2*s1*s2*w0 - 4*a^2*b^2*c^2*s2*w0 - a^2*b*s1^2*s2*u^2 - 6*a^2*b^2*s1*s2*u^2"
    " - b^2*c^2*s1^2*s2*w0 + 2*b^3*c^2*s1^2*s2*w0 - 6*a^2*b*c^2*s1*s2 + 2*a^3*c*s1*s2*u"
    " + 2*a^2*b^2*s1^2*s2*u^2 + 2*a^2*b*c^2*s1^2*s2*w0 + 8*a^2*b^2*c^2*s1*s2*w0 - 2*a^3*c*s1*u"
    " + 2*a^2*b*c^2*s1^2*s2 - a*b*c*s1^2*u + a*b*c*s1^2*s2*u",
}


@dataclass(frozen=True)
class Comparison:
    """`corrected` is the printed formula with the named difference made up."""

    quantity: str
    ours: str
    printed: str
    difference: str = ""
    corrected: str = ""


@dataclass(frozen=True)
class Section:
    title: str
    note: str
    rows: list[tuple[Comparison, bool]]  # with whether it is as described


class _Derived:
    """What a command prints as formulas for one equation."""

    def __init__(self, solver: Solver, command: str, case: str, *options: str) -> None:
        answer = solver.answer(command, case, "--symbolic", *options)
        self.json: Mapping[str, Any] = answer.get("scalar") or answer["flow"]

    def term(self, form: str, unknown: str, derivative: str, of: str) -> str:
        terms = self.json[form][unknown]
        found = [t["coefficient"] for t in terms if (t["derivative"], t["of"]) == (derivative, of)]
        return " + ".join(found) or "0"

    def weight(self, level: int, offset: int) -> str:
        place = (level, [offset])
        (found,) = [t for t in self.json["terms"] if (t["level"], t["offset"]) == place]
        return str(found["coefficient"])

    def _equal(self, first: str, second: str) -> bool:
        """At three random points, with chi = 1 where the paper has none."""
        definitions = self.json["definitions"]
        free = [name for name in self.json["symbols"] if name not in definitions]
        generator = random.Random(1)
        for _ in range(3):
            point = {name: generator.uniform(0.5, 0.95) for name in free}
            if "chi" not in first:
                point["chi"] = 1
            value = Evaluator(SHORTHAND | definitions, point)
            if not math.isclose(value(first), value(second), rel_tol=1e-9, abs_tol=1e-12):
                return False
        return True

    def judged(self, *rows: Comparison) -> list[tuple[Comparison, bool]]:
        def holds(row: Comparison) -> bool:
            if not row.difference:
                return self._equal(row.printed, row.ours)
            return self._equal(row.corrected, row.ours) and not self._equal(row.printed, row.ours)

        return [(row, holds(row)) for row in rows]


def _scalar(solver: Solver) -> Section:
    rows = []
    for scaling in ("diffusive", "acoustic"):
        hill = _Derived(solver, "analyze", "gauss_hill", f"--scaling={scaling}")
        term = functools.partial(hill.term, "linearised", "phi", of="phi")
        rows += hill.judged(
            Comparison(f"∂xx φ, {scaling}", term("xx"), "chi*cs2*dt*(tau_xx + beta - 1)"),
            Comparison(f"∂xy φ, {scaling}", term("xy"), "2*chi*cs2*dt*tau_xy"),
        )
    options = ("--scaling=acoustic", "--set=scalar.rates={}", "--set=scalar.auxiliary=phi")
    line = _Derived(solver, "analyze", "sine_wave", *options)
    rows += line.judged(
        Comparison(
            "∂xx C, acoustic, as the printed G leaves it",
            line.term("modified", "phi", "xx", "C_xx"),
            "dt*(beta - 1 + beta)",
            "The first moment of G has β on ∇·C, where 1 − β is needed for C to drop out.",
            "dt*(beta - 1 + (1 - beta))",
        )
    )
    note = "Coefficients on the right of ∂t φ = …, where tau is the paper's matrix S¹."
    return Section("Equations of the scalar", note, rows)


def _flow(solver: Solver) -> Section:
    acoustic = _Derived(solver, "analyze", "cavity", "--scaling=acoustic")
    diffusive = _Derived(solver, "analyze", "cavity", "--scaling=diffusive")
    moving = functools.partial(acoustic.term, "linearised")
    slow = functools.partial(diffusive.term, "modified")
    at_rest = acoustic.json["formulas"]
    viscosity = "cs2*dt*(1/shear + beta - 1)"
    bulk = "cs2*dt*((1/bulk + beta - 1) + (beta - {}))"
    rows = diffusive.judged(
        Comparison("∂xx ρ in ∂t ρ, diffusive", slow("rho", "xx", "rho"), "0"),
        Comparison("ν, diffusive", slow("rho*u_x", "yy", "rho*u_x"), viscosity),
        Comparison(
            "Bulk viscosity, diffusive",
            slow("rho*u_x", "xy", "rho*u_y"),
            bulk.format(1),
            "The paper turns a term in ∂t∇ρ into one in ∇∇·ρu. Both are of O(Δx²), so the"
            " equations agree to their order.",
            bulk.format(1) + " - cs2*dt*(1/bulk - 2)",
        ),
    )
    rows += acoustic.judged(
        Comparison("∂yy ρ in ∂t ρ, acoustic", moving("rho", "yy", "rho"), "dt*(beta - 1/2)*cs2"),
        Comparison(
            "∂xx ρu_x in ∂t ρ, acoustic", moving("rho", "xx", "rho*u_x"), "dt*(beta - 1/2)*2*u"
        ),
        Comparison("ν, acoustic", at_rest["viscosity"], viscosity),
        Comparison("Bulk viscosity, acoustic", at_rest["bulk_viscosity"], bulk.format("1/2")),
        Comparison(
            "ν along a stream, acoustic",
            moving("rho*u_y", "xx", "rho*u_y"),
            viscosity,
            "The paper leaves out terms of O(Δx Ma³), and says so.",
            viscosity + " - dt*u^2*(1/shear - 1/2)",
        ),
    )
    note = "A stream has the velocity u along x. bulk and shear are the paper's s_2b and s_2s."
    return Section("Equations of the flow", note, rows)


def _line(solver: Solver) -> Section:
    line = _Derived(solver, "analyze", "sine_wave", "--order=4")
    term = functools.partial(line.term, "linearised", "phi", of="phi")
    rows = line.judged(
        Comparison("∂xx φ", term("xx"), "a^2*(1/s1 + beta - 1)*(1 - w0)*dx^2/dt"),
        Comparison(
            "∂xxx φ",
            term("xxx"),
            "-u*TR3/(6*s1)*dx^2",
            "The denominator lacks s1 s2. The condition TR3 = 0 stands.",
            "-u*TR3/(6*s1^2*s2)*dx^2",
        ),
        Comparison(
            "∂xxxx φ",
            term("xxxx"),
            "TR4*(1 - w0)/(24*s1*s2)*dx^4/dt",
            "The denominator lacks s1². The condition TR4 = 0 stands.",
            "TR4*(1 - w0)/(24*s1^3*s2)*dx^4/dt",
        ),
    )
    note = """At the diffusive scaling, with chi = 1. The paper's expansion of W⁻¹ has 1/6 for a/6,
    and a/3 for a²/3; neither slip reaches these results."""
    return Section("The equation in one dimension, to fourth order", note, rows)


def _stencils(solver: Solver) -> Section:
    scheme = _Derived(solver, "derive", "sine_wave")
    weight = scheme.weight
    inverted = "θ is defined as a reciprocal, and then divided by."
    rates = "(s1 - 1)*(s2 - 1)"
    outer = (
        "-(a^2 - b^2)*(s1 - 1)*(2*a^2*c^2*(1 - s1) + a^2*s2*(2 - s1)*(u^2 - 2*w0*c^2)"
        " + b*c^2*s1*(1 - s2*w0))/(4*c^2*theta)"
    )
    rows = scheme.judged(
        Comparison("α1", weight(0, 0), "A1/(c^2*theta)", inverted, "A1*theta/c^2"),
        Comparison("α2", weight(0, -1), "A2/(2*c^2*theta)", inverted, "A2*theta/(2*c^2)"),
        Comparison("α3", weight(0, 1), "-A3/(2*c^2*theta)", inverted, "-A3*theta/(2*c^2)"),
        Comparison("β1", weight(1, 0), "-B1/(2*c^2*theta)", inverted, "-B1*theta/(2*c^2)"),
        Comparison("β2", weight(1, -1), "B2/(2*c^2*theta)", inverted, "B2*theta/(2*c^2)"),
        Comparison(
            "β3 − β2",
            f"{weight(1, 1)} - ({weight(1, -1)})",
            "0",
            "They are equal only at rest, or for s2 = 1.",
            "u*dt/dx*s1*(1 - s2)",
        ),
        Comparison(
            "β4",
            weight(1, -2),
            outer,
            f"It is printed as a second β3. {inverted} Its term in w0 has 2 − s1 for 1 − s1.",
            outer.replace("/(4*c^2*theta)", "*theta/(4*c^2)").replace(
                "(2 - s1)*(u^2 - 2*w0*c^2)", "((2 - s1)*u^2 - (1 - s1)*2*w0*c^2)"
            ),
        ),
        Comparison("β5 − β4", f"{weight(1, 2)} - ({weight(1, -2)})", "0"),
        Comparison(
            "γ1",
            weight(2, 0),
            f"{rates}*(b^2 - a^2)/4*(2*a^2 + 6*b^2 - 8*b + 4)",
            "The factor b² − a² does not belong.",
            f"{rates}/4*(2*a^2 + 6*b^2 - 8*b + 4)",
        ),
        Comparison("γ2", weight(2, -1), f"{rates}*(b - b^2)"),
        Comparison("γ3", weight(2, 1), f"{rates}*(b - b^2)"),
        Comparison("γ4", weight(2, -2), f"{rates}*(b^2 - a^2)/4"),
        Comparison("γ5", weight(2, 2), f"{rates}*(b^2 - a^2)/4"),
    )
    note = f"""All the weights of the paper's appendix, with chi = 1. Ours use
    c_xx = {scheme.json["definitions"]["c_xx"]}, which is ξu². The paper states the second moment
    with u², and its own equilibrium gives ξu²."""
    return Section("The stencils in one dimension", note, rows)


SECTIONS: tuple[Callable[[Solver], Section], ...] = (_scalar, _flow, _line, _stencils)
