"""Physical constants, and the sizes of units, in SI units."""

GRAVITATIONAL_CONSTANT = 6.6743e-11  # CODATA 2018
MEAN_GRAVITY = 9.80665  # standard gravity
MGAL = 1e-5
EOTVOS = 1e-9
DAY_S = 86400.0
