"""Least-squares gridding with a roughness penalty. Start at `surface.fit_surface`.

`solver.py` solves for given weights and smoothing. `smoothing.py` chooses the smoothing before the
fit, and `likelihood.py` then refines it from place to place by calling the solver repeatedly.
"""
