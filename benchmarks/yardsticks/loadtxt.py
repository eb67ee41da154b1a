"""Load a CSV file of boxes with NumPy and put them in shapely's R-tree. Run as a script."""

import sys

import numpy as np
import shapely

COLUMNS = [("image", "U8"), ("class", "U20"), ("score", "f8"), ("box", "f8", 4)]


def load(path: str) -> shapely.STRtree:
    table = np.loadtxt(path, np.dtype(COLUMNS), delimiter=",", skiprows=1)
    return shapely.STRtree(shapely.box(*table["box"].T))


if __name__ == "__main__":
    load(sys.argv[1])
