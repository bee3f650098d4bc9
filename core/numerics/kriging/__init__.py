"""Kriging (least-squares collocation), and the fitting of its covariance."""
