"""Kriging, which geodesists call least-squares collocation.

`system` solves one set of observations, and `tiling` applies it to a grid. `batches` solves
thousands of small sets at once. `models` has the covariances, and `fitting` estimates them.
"""
