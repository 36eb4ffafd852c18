import subprocess
import sys

PROGRAM = """
import sys
from shakepick.edge.station.memory import start_small
start_small()
import shakepick.edge.service
assert not {"numpy.random.mtrand", "numpy.ma.core", "http.client"} & set(sys.modules)

import numpy, urllib.request
from numpy.polynomial.polynomial import polyval
assert numpy.ma.masked_equal([1, 2], 1).sum() == polyval(1, [1, 1]) == numpy.median([1, 2, 3])
assert numpy.random.default_rng(0).random() < 1
assert urllib.request.pathname2url("a b") == "a%20b"
"""


def test_deferred_modules_stay_out_until_they_are_used():
    subprocess.run([sys.executable, "-c", PROGRAM], check=True)
