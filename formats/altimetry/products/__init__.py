"""The agencies' netCDF products, each described by the names of its variables."""
