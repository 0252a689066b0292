"""Each method's position error on measured data: ``python measured.py FOLDER``.

The folder holds ``sensors.csv`` and ``ranges.csv``, as `lpnnbook.read_measurements`
reads them, and ``truth.csv`` with the columns ``epoch,x,y[,z]``. Lengths are metres.
"""

import argparse
import csv
from pathlib import Path

import numpy as np
from baselines import scipy_fit
from report import table

import lpnnbook
from lpnnbook.experiments import PAPER_METHODS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--f-scale",
        type=float,
        default=0.01,
        help="of SciPy's robust losses, in metres",
    )
    options = parser.parse_args()
    folder = options.folder
    try:
        data = lpnnbook.read_measurements(folder / "sensors.csv", folder / "ranges.csv")
        with open(folder / "truth.csv", encoding="utf-8-sig", newline="") as file:
            known = {row["epoch"]: row for row in csv.DictReader(file)}
        axes = "xyz"[: data.tx.shape[1]]
        truth = np.array([[float(known[str(e)][a]) for a in axes] for e in data.epochs])
    except KeyError as error:
        parser.error(f"truth.csv has no column or epoch {error}")
    except (OSError, ValueError) as error:
        parser.error(str(error))

    def millimetres(positions: np.ndarray) -> list[str]:
        return [f"{1000 * e:.1f}" for e in np.linalg.norm(positions - truth, axis=1)]

    rows = []
    for method in (*PAPER_METHODS, "consensus"):
        fix = lpnnbook.locate(data.tx, data.rx, data.ranges, method)
        notes = np.where(fix.ambiguous, " (ambiguous)", "")
        notes = np.where(fix.converged, notes, " (not converged)")
        rows.append([f"`{method}`", *np.char.add(millimetres(fix.position), notes)])
    for loss in "linear", "soft_l1", "cauchy":
        fits = [
            scipy_fit(data.tx, data.rx, r, loss, options.f_scale) for r in data.ranges
        ]
        rows.append([f"SciPy, `{loss}`", *millimetres(np.array(fits))])
    table(["position error (mm)", *(f"epoch {e}" for e in data.epochs)], rows)


if __name__ == "__main__":
    main()
