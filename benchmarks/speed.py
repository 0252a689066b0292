"""The networks' speed: ``python speed.py [SECTION ...]``. See README.md."""

import argparse
import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np
from baselines import scipy_flow
from report import fresh_process, seconds, table

from lpnnbook import integrate
from lpnnbook.model import PAPER_4X4, Layout
from lpnnbook.network import METHODS, PAPER, Network, Settings
from lpnnbook.scenarios import SCENARIOS, Scenario
from lpnnbook.status import Status

TX, RX = PAPER_4X4.tx, PAPER_4X4.rx
BLOCKED = SCENARIOS["one-sensor"]
LIMIT = 3.0  # seconds; SciPy would follow an oscillating network for minutes


def scipy_seconds(
    scans: np.ndarray, method: str, solver: str, jacobian: bool
) -> np.ndarray:
    networks = [Network(TX, RX, scan, method, PAPER) for scan in scans]
    solves = [partial(scipy_flow, n, 2e5, solver, jacobian, LIMIT) for n in networks]
    return np.array([seconds(solve, repeats=1) for solve in solves])


def against_scipy() -> None:
    scans = BLOCKED.draw(1000, 100).ranges

    def rows() -> Iterator[list[str]]:
        for method in METHODS:
            settle = partial(integrate.settle, TX, RX, method=method, settings=PAPER)
            rests = settle(scans).status == Status.CONVERGED  # this also compiles
            ours = seconds(partial(settle, scans)) / len(scans)
            alone = seconds(partial(settle, scans, threads=1)) / len(scans)
            ours_rested = seconds(partial(settle, scans[rests])) / rests.sum()
            lsoda = scipy_seconds(scans, method, "LSODA", jacobian=False)
            pilot = {
                solver: scipy_seconds(scans[rests][:3], method, solver, True).sum()
                for solver in ("LSODA", "BDF", "Radau")
            }
            fastest = min(pilot, key=pilot.__getitem__)
            best = scipy_seconds(scans, method, fastest, jacobian=True)
            yield [
                f"`{method}`",
                f"{1000 * ours:.2f}",
                f"{1000 * alone:.2f}",
                f"{1000 * lsoda.mean():.0f} ({(lsoda > LIMIT).sum()} cut short)",
                f"{lsoda.mean() / ours:.0f}",
                f"{lsoda[rests].mean() / ours_rested:.0f} ({rests.sum()} trials)",
                f"{1000 * best.mean():.0f} ({fastest})",
                f"{best.mean() / ours:.0f}",
            ]

    header = ["network", "ours (ms)", "on one thread (ms)", "LSODA (ms)", "ratio"]
    header += ["ratio, resting trials only", "fastest SciPy (ms)", "ratio"]
    table(header, rows())


def growth() -> None:
    def batch_seconds(scenario: Scenario, method: str, trials: int) -> float:
        scans, layout = scenario.draw(1000, trials).ranges, scenario.layout
        C = 20_000 if method == "l0-lca" else 2000  # so that large arrays rest
        settings = PAPER if scenario is BLOCKED else Settings(augmentation=C)
        settle = partial(
            integrate.settle, layout.tx, layout.rx, scans, method, settings
        )
        return seconds(settle, repeats=2) / trials

    def random_layout(M: int, N: int) -> Scenario:
        sensors = np.random.default_rng(0).uniform(-1e4, 1e4, (M + N, 2))
        layout = Layout(sensors[:M], sensors[M:], PAPER_4X4.target)
        return Scenario(layout=layout, outliers="one-sensor", levels=(1000,))

    def rows() -> Iterator[list[str]]:
        for method in METHODS:
            few, many = (batch_seconds(BLOCKED, method, K) for K in (100, 1000))
            sizes = (4, 4, 100), (10, 16, 50), (40, 40, 2)
            a, b, c = (
                batch_seconds(random_layout(M, N), method, K) for M, N, K in sizes
            )
            yield [
                f"`{method}`",
                f"{10 * many / few:.1f}",
                f"{b / a:.1f}",
                f"{c / b:.1f}",
            ]

    header = ["100 to 1,000 trials", "16 to 160 links", "160 to 1,600 links"]
    table(["times longer", *header], rows())


def processes() -> None:
    locate = (
        "import lpnnbook; from lpnnbook.model import PAPER_4X4 as p\n"
        "assert lpnnbook.locate(p.tx, p.rx, p.ranges, {!r}).converged"
    )
    experiments = (
        "from lpnnbook import experiments as e\n"
        "for name in e.SCENARIOS:\n"
        "    e.run(name, [*e.PAPER_METHODS, 'consensus', 'oracle'], progress=False)"
    )
    jobs = [
        (f"first `locate` by `{method}`, {state}", locate.format(method))
        for method in ("consensus", "l0-lca")
        for state in ("compiling", "from the cache")
    ] + [("all three experiments, every method", experiments)]
    with tempfile.TemporaryDirectory() as cache:
        results = ((n, *fresh_process(code, NUMBA_CACHE_DIR=cache)) for n, code in jobs)
        rows = (
            [name, f"{wall:.1f}", f"{memory:.0f}"] for name, wall, memory in results
        )
        table(["a new process, start to exit", "seconds", "peak memory (MB)"], rows)


SECTIONS = {"scipy": against_scipy, "growth": growth, "processes": processes}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}")
    for name in parser.parse_args().sections or SECTIONS:
        if name not in SECTIONS:
            parser.error(f"unknown section {name!r}; choose from {', '.join(SECTIONS)}")
        SECTIONS[name]()
