"""Verde on points.npy, in the current folder, to the cells of cells.npy.

With a block size it takes block means and a cubic interpolator, since its spline needs n² of memory.
"""

import sys
import time

import numpy as np
import verde

if __name__ == "__main__":
    x, y, height = np.load("points.npy")
    start = time.perf_counter()
    gridder = verde.Spline(damping=1e-8)
    if sys.argv[1:]:
        blocks = verde.BlockReduce(np.mean, spacing=float(sys.argv[1]))
        gridder = verde.Chain([("blocks", blocks), ("cubic", verde.Cubic())])
    np.save("values.npy", gridder.fit((x, y), height).predict(tuple(np.load("cells.npy"))))
    print(time.perf_counter() - start)
