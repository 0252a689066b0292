"""Robust radar target localization with Lagrange programming neural networks."""
