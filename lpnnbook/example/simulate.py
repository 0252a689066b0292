"""Make the simulated example: ``python simulate.py FOLDER``.

A boat crosses a harbour watched by four transmitters and five receivers. Ranges
have Gaussian noise of 8 m, and one link in ten goes unmeasured. Receiver R2 is
blocked in epochs 4 to 7, interference hits two links in epoch 10, and an outage
leaves epoch 12 with one link.
"""

import sys
from pathlib import Path

import numpy as np

from lpnnbook import model, noise

TX = {"T1": (-420, -260), "T2": (380, -310), "T3": (450, 280), "T4": (-150, 390)}
RX = {
    "R1": (-480, 90),
    "R2": (-40, -380),
    "R3": (520, -30),
    "R4": (170, 410),
    "R5": (-390, 330),
}
NOISE_STD = 8.0


def simulate(folder: Path) -> None:
    """Write sensors.csv, ranges.csv and truth.csv into an existing folder."""
    rng = np.random.default_rng(0)
    sensors = ["id,x,y", *(f"{name},{x},{y}" for name, (x, y) in (TX | RX).items())]
    ranges, truth = ["epoch,tx,rx,range"], ["epoch,x,y"]
    for epoch in range(1, 17):
        target = (-400 + 70 * epoch, round(40 + 150 * np.sin(epoch / 2.6 - 2)))
        scan = model.range_sums(list(TX.values()), list(RX.values()), target)
        scan += noise.gaussian(scan.shape, NOISE_STD, rng)
        if 4 <= epoch <= 7:
            scan += noise.nlos(scan.shape, 250, rng, blocked_rx=[1])
        if epoch == 10:
            scan += noise.laplace(scan.shape, 400, rng, links=[(0, 2), (3, 4)])
        scan[rng.random(scan.shape) < 0.1] = np.nan
        if epoch == 12:
            scan.flat[1:] = np.nan
        links = [f"{epoch},{tx},{rx}" for tx in TX for rx in RX]
        for link, value in zip(links, scan.flat, strict=True):
            ranges.append(f"{link},{value:.1f}".removesuffix("nan"))
        truth.append(f"{epoch},{target[0]},{target[1]}")
    for name, rows in ("sensors", sensors), ("ranges", ranges), ("truth", truth):
        lines = ["# Simulated by simulate.py and not measured. In metres.", *rows, ""]
        (folder / f"{name}.csv").write_text("\n".join(lines), newline="")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    simulate(Path(sys.argv[1]))
