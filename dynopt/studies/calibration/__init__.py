"""Calibration: data against the model, and how far the fit can be trusted."""
