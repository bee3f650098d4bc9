"""Simulated oceans: their seafloor, gravity field, currents and waves."""
