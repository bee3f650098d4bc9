"""The noise model of each mission, estimated from its heights."""
