"""Verde's spline on points.npy, in the current folder, to the cells of cells.npy."""

import time

import numpy as np
import verde

if __name__ == "__main__":
    x, y, height = np.load("points.npy")
    start = time.perf_counter()
    spline = verde.Spline(damping=1e-8).fit((x, y), height)
    np.save("values.npy", spline.predict(tuple(np.load("cells.npy"))))
    print(time.perf_counter() - start)
