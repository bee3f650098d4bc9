"""Numerical methods that know nothing of altimetry, each written once."""
