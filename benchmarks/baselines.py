"""SciPy doing the package's jobs, to measure the package against."""

import time
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

from lpnnbook import model
from lpnnbook.model import Array
from lpnnbook.network import Network


def scipy_fit(tx: Array, rx: Array, scan: Array, loss: str, f_scale: float) -> Array:
    """`least_squares` with an analytic Jacobian, from the sensors' centroid."""
    measured = ~np.isnan(scan)
    return least_squares(
        lambda p: (model.range_sums(tx, rx, p) - scan)[measured],
        model.centre_and_radius(tx, rx)[0],
        lambda p: model.range_jacobian(tx, rx, p)[measured],
        loss=loss,
        f_scale=f_scale,
    ).x


def scipy_flow(
    network: Network, end: float, solver: str, jacobian: bool, limit: float = np.inf
) -> Any:
    """`solve_ivp` on the NumPy dynamics, or None if it takes over ``limit`` seconds."""
    deadline = time.perf_counter() + limit

    def velocity(_: float, x: Array) -> Array:
        if time.perf_counter() > deadline:
            raise TimeoutError
        return network.rates * network.dynamics(x)

    def derivative(_: float, x: Array) -> Array:
        return network.rates[:, None] * network.jacobian(x)

    try:
        solution = solve_ivp(
            velocity,
            (0, end),
            network.initial_state(),
            solver,
            jac=derivative if jacobian else None,
            rtol=1e-6,
            atol=1e-8,
        )
    except TimeoutError:
        return None
    if not solution.success:
        raise RuntimeError(f"{solver} failed: {solution.message}")
    return solution
