"""Vector layers: features as columns, GeoPackages, and the track-layer record."""
