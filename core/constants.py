"""Physical constants, in SI units."""

GRAVITATIONAL_CONSTANT = 6.6743e-11
MEAN_GRAVITY = 9.80665
MGAL = 1e-5
EOTVOS = 1e-9
