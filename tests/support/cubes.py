"""Cases in the unit cube that have an exact solution."""

FACES = ("left", "right", "bottom", "top", "back", "front")


def cube(cells, **tables):
    return {"grid": {"upper": [1, 1, 1], "cells": [cells] * 3}, **tables}


def on_faces(equation, conditions):
    """A condition for each face, in the order of FACES. None leaves it periodic."""
    pairs = zip(FACES, conditions, strict=True)
    return {face: {equation: condition} for face, condition in pairs if condition}


def timed(cells, end, **tables):
    return cube(cells, time={"dt": "2 * dx^2", "end": end}, **tables)


TENSOR = [[0.06, 0.02, 0.01], [0.02, 0.1, -0.015], [0.01, -0.015, 0.08]]
DRIFT = [0.3, -0.2, 0.1]


def gauss_hill(cells, **more):
    """Its covariance is S = (t + age) 2 kappa, so it keeps the tensor's axes."""
    (a, b, c), (_, d, e), (_, _, f) = TENSOR
    adjugate = [d * f - e * e, a * f - c * c, a * d - b * b, c * e - b * f, b * e - c * d]
    adjugate.append(b * c - a * e)
    determinant = a * adjugate[0] + b * adjugate[3] + c * adjugate[4]
    products = ["rx^2", "ry^2", "rz^2", "2 * rx * ry", "2 * rx * rz", "2 * ry * rz"]
    form = " + ".join(f"{m / determinant} * {r}" for m, r in zip(adjugate, products, strict=True))
    constants = {f"r{x}": f"{x} - 0.5 - {u} * t" for x, u in zip("xyz", DRIFT, strict=True)}
    constants["hill"] = f"(0.05 / (t + 0.05))^1.5 * exp(-({form}) / (4 * (t + 0.05)))"
    scalar = {"diffusivity": TENSOR, "velocity": DRIFT, "initial": "hill", "exact": "hill"}
    return timed(cells, 1 / 32, constants=constants, scalar=scalar | more)


def slanted_wave(cells, kinds, **more):
    """Each letter of `kinds` gives a face its (v)alue or its (f)lux."""
    k = [2, 3, -1.5]
    conducted = [sum(m * n for m, n in zip(row, k, strict=True)) for row in TENSOR]
    speed, decay = (sum(m * n for m, n in zip(v, k, strict=True)) for v in (DRIFT, conducted))
    constants = {
        "phase": f"{k[0]} * x + {k[1]} * y + {k[2]} * z - {speed} * t",
        "wave": f"1 + exp(-{decay} * t) * sin(phase)",
        "slope": f"exp(-{decay} * t) * cos(phase)",
    }

    def condition(face):
        flux = f"{(-1) ** face} * ({DRIFT[face // 2]} * wave - {conducted[face // 2]} * slope)"
        return {"value": "wave"} if kinds[face] == "v" else {"flux": flux}

    scalar = {"diffusivity": TENSOR, "velocity": DRIFT, "initial": "wave", "exact": "wave"}
    boundary = on_faces("scalar", map(condition, range(6)))
    return timed(cells, 1 / 4, constants=constants, scalar=scalar | more, boundary=boundary)


def closed_wave(cells, condition):
    """No gradient crosses a face. The source makes up for the drift, which leaves by an outflow."""
    drift = DRIFT if condition == "outflow" else [0, 0, 0]
    shape = "cos(pi * x) * cos(pi * y) * cos(pi * z)"
    carried = " + ".join(
        f"{u} * " + shape.replace(f"cos(pi * {x})", f"sin(pi * {x})")
        for x, u in zip("xyz", drift, strict=True)
    )
    constants = {"decay": "exp(-0.24 * pi^2 * t)", "wave": f"1 + decay * {shape}"}
    scalar = {"diffusivity": 0.08, "velocity": drift, "initial": "wave", "exact": "wave"}
    scalar["source"] = f"-pi * decay * ({carried})"
    enters = [(-1) ** face * drift[face // 2] > 0 for face in range(6)]
    boundary = on_faces("scalar", [{"value": "wave"} if inlet else condition for inlet in enters])
    return timed(cells, 1 / 4, constants=constants, scalar=scalar, boundary=boundary)


GIVEN = {"velocity": ["u", "v", "w"]}
OPEN = {"pressure": "p"}


def exact_flow(cells, end, constants, conditions=(None,) * 6, **more):
    flow = {"viscosity": "nu", "initial": GIVEN | OPEN, "exact": GIVEN} | more
    boundary = on_faces("flow", conditions)
    return timed(cells, end, constants={"nu": 0.08} | constants, flow=flow, boundary=boundary)


def beltrami(cells, k="2 * pi", conditions=(None,) * 6, **more):
    """The Arnold-Beltrami-Childress flow, whose vorticity is k times its velocity."""
    constants = {
        "k": k,
        "speed": "0.1 * exp(-nu * k^2 * t)",
        "u": "speed * (sin(k * z) + 0.7 * cos(k * y))",
        "v": "speed * (0.5 * sin(k * x) + cos(k * z))",
        "w": "speed * (0.7 * sin(k * y) + 0.5 * cos(k * x))",
        "p": "-(u^2 + v^2 + w^2) / 2",
    }
    return exact_flow(cells, 1 / 4, constants, conditions, **more)


def cells_between_slip_faces(cells):
    """The acceleration is the flow's own inertia, so the pressure is uniform."""
    constants = {f"{f[0]}{x}": f"{f}(pi * {x})" for f in ("sin", "cos") for x in "xyz"}
    constants |= {"s": "0.05 * exp(-3 * nu * pi^2 * t)", "p": 0}
    constants |= {"u": "s * sx * cy * cz", "v": "2 * s * cx * sy * cz", "w": "-3*s * cx * cy * sz"}
    inertia = [
        "pi * s * (u * cx * cy * cz - v * sx * sy * cz - w * sx * cy * sz)",
        "2 * pi * s * (v * cx * cy * cz - u * sx * sy * cz - w * cx * sy * sz)",
        "-3 * pi * s * (w * cx * cy * cz - u * sx * cy * sz - v * cx * sy * sz)",
    ]
    return exact_flow(cells, 1 / 4, constants, ["slip"] * 6, acceleration=inertia)


def duct_along_z(cells, inlet, top="wall"):
    """A pressure drop and an acceleration drive it. A slip top is the duct's plane of symmetry."""
    height = 2 if top == "slip" else 1
    constants = {"gx": "x * (1 - x)", "gy": f"y * ({height} - y)", "p": "0.05 * (1 - z)"}
    constants |= {"u": 0, "v": 0, "w": "gx * gy"}
    conditions = ["wall", "wall", "wall", top, inlet, OPEN]
    return exact_flow(cells, 1, constants, conditions, acceleration=[0, 0, "2*nu*(gx+gy) - 0.05"])


def busy_box(order=(0, 1, 2), cells=(21, 13, 11)):
    """A heated flow with every kind of face, in unit cells. Its axis k is the grid's `order[k]`."""

    def turned(entries):
        return [entries[order.index(axis)] for axis in range(3)]

    def velocity(*components):
        return {"velocity": turned(components)}

    sides = [
        (velocity("0.02 + 0.005 * sin(0.1 * t + 0.4 * B)", 0, 0), {"value": "cos(0.3 * C + t/50)"}),
        ({"pressure": "1e-4 * sin(0.05 * t + 0.2 * C)"}, "outflow"),
        ("slip", {"flux": "1e-3 * cos(0.3 * A + 0.1 * t)"}),
        ("wall", "no-flux"),
        (velocity(0.01, "0.005 * sin(0.3 * A)", 0), {"flux": "0.01 * (1 - phi)"}),
        ("slip", {"flux": -1e-3}),
    ]
    kappa = [[0.1, 0.02, 0.01], [0.02, 0.15, -0.015], [0.01, -0.015, 0.08]]
    tables = {
        "constants": {name: "xyz"[axis] for name, axis in zip("ABC", order, strict=True)},
        "grid": {"upper": turned(cells), "cells": turned(cells)},
        "time": {"dt": 1, "steps": 12},
        "flow": {
            "viscosity": 0.05,
            "acceleration": turned([1e-5, "2e-4 * phi", "1e-4 * sin(0.3 * A)"]),
            "initial": velocity("0.02 * cos(0.5 * B)", "0.01 * sin(0.6 * C)", "0.01 * sin(A / 3)"),
        },
        "scalar": {
            "diffusivity": turned([turned(row) for row in kappa]),
            "initial": "sin(0.3 * A) + cos(0.5 * B + 0.2 * C)",
        },
        "boundary": {
            FACES[2 * order[k // 2] + k % 2]: {"flow": flow, "scalar": scalar}
            for k, (flow, scalar) in enumerate(sides)
        },
        "probe": [
            {"name": "inner", "at": turned([3.3, 9.6, 4.1])},
            {"name": "corner", "at": turned([cells[0], cells[1], 0.2])},
        ],
    }
    middle = [f"({name} - {count / 2 + 0.2})^2" for name, count in zip("ABC", cells, strict=True)]
    inside = f"sqrt({' + '.join(middle)}) - 3.3"
    obstacle = {"name": "ball", "inside": inside, "scalar": {"value": 2}}
    return tables | {"obstacle": [obstacle]}


def periodic_box(cells=(21, 13, 11)):
    """A nonlinear scalar in unit cells."""
    waves = {f"k{x}": f"2 * pi * {x} / {n}" for x, n in zip("xyz", cells, strict=True)}
    return {
        "constants": waves,
        "grid": {"upper": list(cells), "cells": list(cells)},
        "time": {"dt": 1, "steps": 12},
        "scalar": {
            "diffusivity": [[0.1, 0.02, 0.01], [0.02, 0.15, -0.015], [0.01, -0.015, 0.12]],
            "flux": ["0.02 * phi^2", "0.03 * phi * sin(kz + 0.01 * t)", "-0.02 * phi"],
            "source": "0.01 * phi * (1 - phi) + 0.002 * cos(kz) * sin(0.1 * t)",
            "initial": "1 + 0.5 * sin(kx) * cos(ky + kz)",
        },
    }
