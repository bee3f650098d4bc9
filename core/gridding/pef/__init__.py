"""Prediction-error filters (PEFs) as the penalty: `gridding.py` for tracks, `infill.py` for rasters."""
