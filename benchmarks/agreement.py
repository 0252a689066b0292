"""Does the fast path end where LSODA does? ``python agreement.py [TRIALS]``.

Each scenario is run at its lowest and highest level, with the paper's settings.
"""

import argparse
import itertools
from dataclasses import replace
from multiprocessing import Pool

import numpy as np
from baselines import scipy_flow
from report import table

from lpnnbook import integrate
from lpnnbook.model import Array, Layout
from lpnnbook.network import METHODS, PAPER, Network
from lpnnbook.scenarios import SCENARIOS
from lpnnbook.status import Status

HORIZON = 2e5


def compare(method: str, layout: Layout, scan: Array) -> tuple[bool, float]:
    """Whether the fast path gave up on an oscillation, and the gap in metres.

    An oscillation has no end point. There the gap is between the two integrators'
    cycles, as the edges of the box that each fills in its last 2,000 time units.
    """
    settings = replace(PAPER, horizon=HORIZON)
    network = Network(layout.tx, layout.rx, scan, method, settings)
    run = integrate.implicit(network)
    oscillating = run.status == Status.OUT_OF_TIME and run.times[-1] < HORIZON
    end = run.times[-1] if oscillating else HORIZON
    reference = scipy_flow(network, end, "LSODA", jacobian=True)
    path = network.position(reference.y.T)
    if not oscillating:
        return False, float(np.linalg.norm(path[-1] - run.position))
    cycles = run.path[run.times > end - 2000], path[reference.t > end - 2000]
    ours, theirs = (np.array([c.min(axis=0), c.max(axis=0)]) for c in cycles)
    return True, float(np.abs(ours - theirs).max())


def row(method: str, trials: int) -> list[object]:
    cases = [
        (method, scenario.layout, scan)
        for scenario, level in itertools.product(SCENARIOS.values(), (0, -1))
        for scan in scenario.draw(scenario.levels[level], trials).ranges
    ]
    with Pool() as pool:
        oscillating, gap = map(
            np.array, zip(*pool.starmap(compare, cases, 1), strict=True)
        )
    cells: list[object] = [f"`{method}`"]
    for gaps in gap[~oscillating], gap[oscillating]:
        cells += [len(gaps), (gaps > 0.5).sum(), f"{gaps.max(initial=0):.2g}"]
    return cells


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trials", nargs="?", type=int, default=10)
    trials = parser.parse_args().trials
    gaps = ["over 0.5 m apart", "largest gap (m)"]
    header = ["network", "runs that end", *gaps, "runs that oscillate", *gaps]
    table(header, (row(method, trials) for method in METHODS))
