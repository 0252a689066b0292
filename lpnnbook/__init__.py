"""Robust radar target localization with Lagrange programming neural networks."""

from ._locate import METHODS, locate
from .files import Measurements, example_files, read_measurements, write_results
from .result import Fix

__all__ = [
    "METHODS",
    "Fix",
    "Measurements",
    "example_files",
    "locate",
    "read_measurements",
    "write_results",
]
