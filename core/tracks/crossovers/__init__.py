"""The search for crossovers, and the adjustment of the passes to agree at them."""
