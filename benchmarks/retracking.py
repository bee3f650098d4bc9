"""Range noise by method and sea state on simulated Jason echoes, and the default's speed."""

import numpy as np
from harness import measure

from altigrid import core

if __name__ == "__main__":
    for waves in (0.5, 1, 2, 3, 5, 8):
        echoes = core.simulate_echoes(np.zeros(6000), waves)
        errors = [
            100 * (1_336_000 - core.retrack(echoes, method).range) for method in core.Retracker
        ]
        print(
            f"| {waves} m | "
            + " | ".join(f"{e.std():.1f}" for e in errors)
            + f" | {errors[0].mean():+.1f} |"
        )
    measure("100,000 echoes", core.retrack, core.simulate_echoes(np.zeros(100_000)))
