"""Filters and spectra in the wavenumber domain, on the plane and on the sphere."""
