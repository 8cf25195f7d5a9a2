"""The paper's four numerical figures, drawn again. Each comes with its title and a note."""

import itertools

from matplotlib.figure import Figure

from gpmrt_post.canvas import panels
from gpmrt_post.curves import draw_stability
from gpmrt_post.fields import along_line, draw_contours
from gpmrt_post.paper.solver import Job, Solver
from gpmrt_post.reader import Run, read_table

Plate = tuple[str, str, Figure]

_FOURTH_ORDER = [(1, 1), (0.6, 0.9), (0.9, 0.8), (0.6, 0.6)]
_CHANNELS = [(1, 1), (0.2, 0.04), (0.2, 0.2), (0.2, 0.072), (0.2, 0.36)]
_TENSORS = {"isotropic": (0, 1), "diagonal": (0, 2), "full": (1, 2)}
_METHODS = {"lb": "GPMRT-LB", "fd": "GPMFD"}


def _sine_wave_maps(*sweeps: str) -> list[Job]:
    numbers = ("constants.kappa=epsilon * dx^2 / dt", "constants.u=courant * dx / dt")
    return [
        Job("sine_wave", (f"scheme={{a={a},b={b}}}", "constants.courant=0", *numbers), sweeps)
        for a, b in _FOURTH_ORDER
    ]


def parameters(solver: Solver, quick: bool) -> Plate:
    jobs = _sine_wave_maps(f"constants.epsilon=0.004:0.5:{25 if quick else 249}")
    figure, all_axes = panels(2, 2, size=(4.8, 3.5))
    paths = solver.results("fourth-order parameters", jobs)
    for axes, (a, b), path in zip(all_axes, _FOURTH_ORDER, paths, strict=True):
        table = read_table(path)
        for name in ("s1", "s2", "w0"):
            axes.plot(table["constants.epsilon"], table[f"scalar_{name}"], ".", ms=3, label=name)
        axes.set(xlabel="ε = κ Δt / Δx²", ylabel="parameter", title=f"a = {a}, b = {b}")
        axes.set(xlim=(0, 0.5), ylim=(0, 2))
        axes.grid(alpha=0.3)
        axes.legend(markerscale=3)
    note = "Where there are two admissible roots, this is the one whose rates lie nearer 1."
    return "Fourth-order parameters", note, figure


def stability_regions(solver: Solver, quick: bool) -> Plate:
    count = 10 if quick else 60
    jobs = _sine_wave_maps(
        f"constants.epsilon=0.005:0.5:{count}", f"constants.courant=0:1.2:{count}"
    )
    figure, all_axes = panels(2, 2, size=(5.2, 4.2))
    paths = solver.results("stability regions", jobs)
    for axes, (a, b), path in zip(all_axes, _FOURTH_ORDER, paths, strict=True):
        draw_stability(axes, read_table(path))
        axes.set(xlabel="ε = κ Δt / Δx²", ylabel="u Δt / Δx", title=f"a = {a}, b = {b}")
    return "Stability regions", "Von Neumann stability of the fourth-order schemes.", figure


def hill_contours(solver: Solver, quick: bool) -> Plate:
    grid = ("constants.n=160",) if quick else ("constants.n=400", "time.dt=1/200")
    cases = list(itertools.product(_METHODS, _TENSORS))
    jobs = []
    for method, name in cases:
        tensor = [
            f"constants.k{entry}={k} * k"
            for entry, k in zip(("xy", "yy"), _TENSORS[name], strict=True)
        ]
        scheme = (f"scheme.method={method}", "scheme.a=0.5", "scheme.b=0.25")
        jobs.append(Job("gauss_hill", (*grid, *scheme, *tensor)))
    figure, all_axes = panels(2, 3, size=(4, 3.5))
    paths = solver.results("Gauss hill contours", jobs)
    for axes, (method, name), path in zip(all_axes, cases, paths, strict=True):
        figure.colorbar(draw_contours(axes, Run(path).snapshot(), "phi"), ax=axes, label="φ")
        axes.set(title=f"{_METHODS[method]}, {name} κ", aspect="equal")
    note = "At t = 2, with a = 0.5 and b = a². The paper names its three tensors in reverse order."
    return "Gauss hill contours", note, figure


def channel_profiles(solver: Solver, quick: bool) -> Plate:
    grid = ("constants.n=10", "time.dt=1/20") if quick else ("constants.n=100", "time.dt=1/200")
    channels = _CHANNELS[:2] if quick else _CHANNELS
    figure, all_axes = panels(2, 2, size=(4.8, 3.5))
    for axes, (nu, method) in zip(all_axes, itertools.product((0.02, 0.1), _METHODS), strict=True):
        sets = (
            *grid,
            f"constants.nu={nu}",
            f"scheme.method={method}",
            "time.steady_tolerance=1e-7",
        )
        jobs = [Job("poiseuille", (*sets, f"scheme.a={a}", f"scheme.b={b}")) for a, b in channels]
        paths = solver.results(f"Poiseuille profiles, ν = {nu}, {method}", jobs)
        for k, ((a, b), path) in enumerate(zip(channels, paths, strict=True)):
            snapshot = Run(path).snapshot()
            y, u = snapshot.axes[1], along_line(snapshot, snapshot["velocity_x"], "y")
            marks = slice(k, None, len(channels))
            axes.plot(y[marks], u[marks], "osv^D"[k], ms=4, label=f"a = {a}, b = {b}")
        axes.plot(y, 0.4 * y * (1 - y), "k", lw=1, label="exact")
        axes.set(xlabel="y", ylabel="velocity_x", title=f"{_METHODS[method]}, ν = {nu}")
        axes.legend(fontsize="small", loc="lower center")
    return "Poiseuille profiles", "Steady profiles under the acceleration 0.8ν.", figure


PLATES = (parameters, stability_regions, hill_contours, channel_profiles)
