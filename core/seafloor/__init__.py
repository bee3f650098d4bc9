"""The seafloor from gravity: the elastic plate, seamount inversion and regional depth."""
