"""Several scalars: their accuracy, their outputs, and their names."""

import numpy as np
import pytest
from commands import ask, bits, gpmrt, refusal, write_case
from small_cases import both_propagations, measured, orders, solve, square

COUPLED = square(
    16,
    constants={
        "k": "2 * pi",
        "wave": "0.5 * sin(k * x) * cos(k * y) * exp(-t)",
        "slope": "0.5 * k * cos(k * x) * cos(k * y) * exp(-t)",
        "ripple": "0.3 * cos(k * y) * exp(-t)",
        "missing": "(1 + wave) * (2 + ripple) - A * B",
    },
    time={"dt": "2 * dx^2", "end": 0.5},
    scalars={
        "A": {
            "diffusivity": 0.05,
            "velocity": [0.3, 0],
            "source": "missing + (0.1 * k^2 - 1) * wave + 0.3 * slope",
            "initial": "1 + wave",
            "exact": "1 + wave",
        },
        "B": {
            "lattice": "D2Q5",
            "diffusivity": 0.03,
            "diffused": "B + 0.2 * A",
            "source": "-2 * missing + (0.03 * k^2 - 1) * ripple + 0.012 * k^2 * wave",
            "initial": "2 + ripple",
            "exact": "2 + ripple",
        },
    },
)

# Every new kind of term, condition and column at once.
MIXED = {
    "grid": {"upper": [1.5, 1], "cells": [24, 16]},
    "time": {"dt": 0.01, "steps": 30},
    "flow": {
        "viscosity": 0.02,
        "drag": "3 * deposit",
        "acceleration": ["0.3 * velocity_y", "0.1 * (T - 300) - 0.3 * velocity_x"],
    },
    "scalar": {"diffusivity": 0.03, "source": "-phi * deposit", "initial": "random(3)"},
    "scalars": {
        "T": {"diffusivity": 0.02, "source": "phi * velocity_x", "initial": "300 + y"},
        "deposit": {"diffusivity": 0, "source": "phi * (1 - deposit)"},
    },
    "boundary": {
        "left": [
            {
                "name": "inlet",
                "where": "y > 0.25 and y < 0.75",
                "flow": {"velocity": [0.1, 0]},
                "scalar": {"value": 1},
                "scalars": {"T": {"value": 301}},
            },
            {"flow": "wall", "scalar": "no-flux", "scalars": {"T": {"flux": "2 * (300 - T)"}}},
        ],
        "right": {"flow": {"pressure": 0}, "scalar": "outflow", "scalars": {"T": "outflow"}},
    },
    "obstacle": [
        {
            "inside": "hypot(x - 0.7, y - 0.5) - 0.2",
            "scalar": {"flux": "-0.3 * phi^2"},
            "scalars": {"T": {"flux": "0.3 * phi^2"}},
        }
    ],
    "probe": [{"name": "p", "at": [0.2, 0.2]}],
    "integral": [{"name": "heat", "value": "T"}, {"name": "outflow", "value": "velocity_x"}],
}


@both_propagations
def test_two_coupled_scalars_converge(tmp_path, a):
    found = orders(tmp_path, COUPLED, f"scheme.a={a}", levels=3)
    assert min(found["A"], found["B"]) >= 1.9


def chain(count, diffusivity):
    names = [f"c{k}" for k in range(count)]
    scalars = {
        name: {
            "diffusivity": diffusivity(k),
            "source": f"{k + 1} * {names[k - 1]} - {(k + 1) % count + 1} * {name}",
            "initial": f"{k % 3} * random({k})",
        }
        for k, name in enumerate(names)
    }
    return square(12, time={"end": 1}, scalars=scalars)


@pytest.mark.parametrize("count", [3, 32])
def test_a_closed_chain_keeps_its_total(tmp_path, count):
    history = solve(tmp_path, chain(count, lambda k: 0.01 * (k % 3))).history
    total = sum(history[f"c{k}_mass"] for k in range(count))
    assert abs(history["c0_mass"][-1] - history["c0_mass"][0]) > 0.1
    assert np.ptp(total) < 1e-12 * total[0]


@pytest.mark.parametrize("method", ["lb", "fd"])
def test_the_step_follows_a_coupling_that_no_diagonal_shows(tmp_path, method):
    scalars = {
        "p": {"diffusivity": 0, "source": "-5e-2 * q", "initial": 1, "exact": "cos(50 * t)"},
        "q": {"diffusivity": 0, "source": "5e4 * p"},
    }
    case = square(4, time={"end": 0.2}, scheme={"method": method}, scalars=scalars)
    assert measured(tmp_path, case)["p_max_error"] < 0.01


def test_a_turing_pattern_grows_at_the_rate_of_linear_theory(tmp_path):
    """The Brusselator, from an eigenvector."""
    k, du, dv = 4 * np.pi, 0.004, 0.04
    rates, vectors = np.linalg.eig([[3 - du * k * k, 4], [-4, -4 - dv * k * k]])
    u, v = vectors[:, rates.argmax()]
    scalars = {
        "u": {"diffusivity": du, "source": "2 - 5 * u + u^2 * v"},
        "v": {"diffusivity": dv, "source": "4 * u - u^2 * v"},
    }
    scalars["u"]["initial"] = f"2 + 1e-6 * {u} * cos({k} * x)"
    scalars["v"]["initial"] = f"2 + 1e-6 * {v} * cos({k} * x)"
    case = {"grid": {"upper": [1], "cells": [64]}, "time": {"end": 5}, "scalars": scalars}
    result = solve(tmp_path, case)
    spread = result.history["u_max"] - result.history["u_min"]
    rate = np.log(spread[-1] / spread[0]) / 5
    print(rate, rates.max())
    assert rate == pytest.approx(rates.max(), rel=0.02)
    assert result.summary["warnings"] == []


def reactor(end, **scalars):
    """Each scalar stays in place, and has a source and an initial value."""
    tables = {
        name: {"diffusivity": 0, "source": source, "initial": initial}
        for name, (source, initial) in scalars.items()
    }
    return {"grid": {"upper": [1], "cells": [4]}, "time": {"end": end}, "scalars": tables}


MONOD = reactor(8, S=("-2 * X * S / (0.05 + S)", 10), X=("X * S / (0.05 + S)", 0.01))


@pytest.mark.parametrize(
    ("case", "column", "exact"),
    [
        (MONOD, "X_max", 5.01),
        (reactor(20, S=("-S / (0.01 + S)", 10)), "S_min", 0),
        (reactor(30, A=(1, 0), B=("sin(A)", 0)), "B_max", 1 - np.cos(30)),
        (reactor(3, A=("-A", 1), dose=("4 * A^4", 0)), "dose_max", 1),
    ],
)
def test_the_step_follows_laws_that_saturate_or_only_follow(tmp_path, case, column, exact):
    assert measured(tmp_path, case)[column] == pytest.approx(exact, rel=1e-3, abs=1e-9)


def test_a_step_across_a_laws_pole_is_a_blow_up(tmp_path):
    message = refusal(tmp_path / "out", write_case(tmp_path, MONOD), "time.dt=0.1", code=3)
    assert "S ranges from -" in message
    assert "smaller time.dt" in message


def test_two_fluxes_make_a_wave_together(tmp_path):
    exact = "sin(2 * pi * x) * cos(20 * pi * t) * exp(-4e-3 * pi^2 * t)"
    scalars = {
        "p": {"diffusivity": 1e-3, "flux": ["1e4 * q"], "initial": exact, "exact": exact},
        "q": {"diffusivity": 1e-3, "flux": ["1e-2 * p"]},
    }
    case = {"grid": {"upper": [1], "cells": [64]}, "time": {"end": 0.2}, "scalars": scalars}
    assert measured(tmp_path, case)["p_max_error"] < 2e-3
    message = refusal(tmp_path / "long", tmp_path / "case.toml", "time.dt=0.01", code=3)
    assert "smaller time.dt" in message


@pytest.mark.parametrize("strength", [0.9, 1.1])
def test_cross_diffusion_that_runs_backwards_is_named(tmp_path, strength):
    scalars = {
        "A": {"diffusivity": 0.1, "diffused": f"A + {100 * strength} * B"},
        "B": {"diffusivity": 0.1, "diffused": "B + 0.01 * A"},
    }
    found = ask("check", write_case(tmp_path, square(8, time={"end": 1}, scalars=scalars)))
    assert ["backwards" in warning for warning in found["warnings"]] == [True] * (strength > 1)


def test_a_stiff_reaction_is_named(tmp_path):
    case = write_case(tmp_path, chain(3, lambda k: 1e-3))
    (warning,) = ask("check", case, "scalars.c0.source=-1e5 * c0 + c2")["warnings"]
    assert "stiff" in warning
    (warning,) = ask("check", case, "time.dt=0.25")["warnings"]
    assert "does not follow the reaction" in warning


def test_a_named_scalar_is_the_plain_one_by_another_name(tmp_path):
    def table(name):
        return {"diffusivity": f"0.01 + 1e-5 * {name}", "velocity": ["y", 0], "initial": "300 + x"}

    time = {"end": 0.3}
    plain = solve(tmp_path, square(12, time=time, scalar=table("phi")), name="plain")
    scalars = {"T": table("T"), "A": {"diffusivity": 0}}
    named = solve(tmp_path, square(12, time=time, scalars=scalars))
    assert named.snapshot()["T"] == pytest.approx(plain.snapshot()["phi"], abs=1e-11)
    assert named.history["T_mass"] == pytest.approx(plain.history["mass"], rel=1e-14)


def test_columns_and_datasets(tmp_path):
    result = solve(tmp_path, MIXED)
    last = result.summary["measurements"]
    assert {"phi", "T", "deposit"} < set(result.snapshot().names)
    assert {"scalar_mass", "p.T", "p.deposit", "left.flux", "inlet.T_flux"} < set(last)
    assert "left.deposit_flux" not in last
    assert last["heat"] == pytest.approx(last["T_mass"], rel=1e-14)
    assert last["outflow"] == pytest.approx(result.snapshot()["velocity_x"].sum() / 256, rel=1e-12)
    assert last["left.flux"] == pytest.approx(last["inlet.flux"], rel=1e-12)
    assert last["obstacle_0.T_flux"] == pytest.approx(-last["obstacle_0.flux"], rel=1e-10)


@pytest.mark.parametrize(
    "sets",
    [["scheme.method=fd"], ["flow.viscosity=0.02 * (1 + shear_rate)^-0.5", "scheme.a=0.8"]],
)
def test_bits_do_not_depend_on_ranks_fusing_or_restarts(tmp_path, sets):
    whole = solve(tmp_path, MIXED, *sets, name="whole")
    solve(tmp_path, MIXED, *sets, "time.steps=13", "checkpoint.every_steps=13", ranks=2)
    fused = "parallel.steps_per_exchange=2"
    resumed = solve(tmp_path, MIXED, *sets, fused, options=["--restart", "auto"], ranks=2)
    assert bits(resumed) == bits(whole)


def test_finite_differences_agree_and_a_restart_sees_a_change(tmp_path):
    lb = solve(tmp_path, MIXED, "flow.collision=raw", "checkpoint.every_steps=30").snapshot()
    fd = solve(tmp_path, MIXED, "scheme.method=fd", name="fd").snapshot()
    for name in ("phi", "T", "deposit", "velocity_x"):
        assert fd[name] == pytest.approx(lb[name], abs=1e-11)
    changed = "scalars.T.diffusivity=0.01", "flow.collision=raw"
    case = tmp_path / "case.toml"
    message = refusal(tmp_path / "out", case, *changed, options=["--restart", "auto"])
    assert "scalars.T.diffusivity" in message


def test_the_steady_test_waits_for_the_slowest_scalar(tmp_path):
    scalars = {
        "fast": {"diffusivity": 0.1, "source": "10 * (1 - fast)"},
        "slow": {"diffusivity": 0, "source": "0.1 * (fast - slow)"},
    }
    result = solve(tmp_path, square(4, time={"steady_tolerance": 1e-6}, scalars=scalars))
    assert result.summary["status"] == "steady"
    assert result.summary["measurements"]["slow_min"] == pytest.approx(1, abs=2e-6)


def test_the_analysis_knows_every_scalar(tmp_path):
    case = write_case(tmp_path, MIXED)
    assert {"scalar", "scalars.T", "flow"} < set(ask("analyze", case))
    assert {"scalars.T", "scalars.deposit"} < set(ask("derive", case))
    assert "stays in place" in gpmrt("check", case).stdout
    assert "scalars.B" in ask("tune", write_case(tmp_path, COUPLED))


def test_each_scalar_may_be_of_fourth_order(tmp_path):
    def wave(kappa):
        exact = f"sin(2 * pi * x) * exp(-{kappa} * 4 * pi^2 * t)"
        return {"diffusivity": kappa, "rates": "fourth-order", "initial": exact, "exact": exact}

    case = {"grid": {"upper": [1], "cells": [20]}, "time": {"dt": "dx^2", "end": 0.1}}
    found = orders(tmp_path, case | {"scalars": {"A": wave(0.1), "B": wave(0.2)}})
    assert min(found.values()) > 3.8


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("scalars.exp.diffusivity=1", "function"),
        ("scalars.pressure.diffusivity=1", "dataset"),
        ("scalars.time.diffusivity=1", "column"),
        ("scalars={ 'a<b' = { diffusivity = 1 } }", "XML"),
        ("scalars.phi.diffusivity=1", "[scalar]"),
        ("scalars.scalar.diffusivity=0", "scalar_mass"),
        ("constants.T=1", "a constant"),
        ("scalars.T.difusivity=1", "diffusivity"),
        ("scalars.C.diffusivity=1", "boundary.left[0].scalars.C"),
        ("boundary.right.scalars.C=outflow", "[scalars.C]"),
        ("boundary.right.scalars.deposit={ value = 1 }", "stays in place"),
        ("scalars.T.initial=deposit", "cannot depend on deposit"),
        ("scalars.T.source=log(deposit)", "deposit = 0"),
        ("integral[0].name=T_min", "already in use"),
        ("scalar.initial=random(x)", "seed"),
        ("scalar.initial=x && y", "and, or, not"),
    ],
)
def test_refusals(tmp_path, setting, words):
    assert words in refusal(tmp_path / "out", write_case(tmp_path, MIXED), setting)


def test_the_limit_on_scalars(tmp_path):
    assert "limit is 64" in refusal(tmp_path / "out", write_case(tmp_path, chain(65, lambda k: 1)))


def test_random_fields_are_uniform_and_independent(tmp_path):
    scalars = {f"r{seed}": {"diffusivity": 0, "initial": f"random({seed})"} for seed in (1, 2)}
    case = square(64, time={"steps": 0}, scalars=scalars)
    first = solve(tmp_path, case, ranks=3)
    one, two = first.snapshot()["r1"], first.snapshot()["r2"]
    assert bits(first) == bits(solve(tmp_path, case, name="alone"))
    assert np.abs(np.sort(one.ravel()) - np.linspace(0, 1, one.size)).max() < 0.03
    for other in (two, one.T, np.roll(one, 1, 0), np.roll(one, 1, 1)):
        assert abs(np.corrcoef(one.ravel(), other.ravel())[0, 1]) < 0.06


def test_constants_keep_their_meaning_under_the_new_names(tmp_path):
    names = ["pressure", "velocity_x", "shear_rate", "random", "and", "or", "not"]
    case = square(4, time={"dt": 1, "steps": 0}, constants=dict.fromkeys(names, 1))
    case |= {"flow": {"viscosity": 0.01}, "integral": [{"name": "sum", "value": "+".join(names)}]}
    assert solve(tmp_path, case).summary["measurements"]["sum"] == 7
