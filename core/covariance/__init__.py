"""Covariance models, their fit, and prediction from them: what ties, grids and soundings share."""
