import subprocess
import sys

import pytest

PROGRAMS = {
    "flint": """
from qe_encodings.lazy import defer_flint
defer_flint()
from flint import fmpq
assert fmpq(1, 3) + 1 == fmpq(4, 3) and "flint.types.acb" not in sys.modules
from flint import fmpq_poly
assert fmpq_poly([-1, 0, 4]).roots()[0][0] in (fmpq(1, 2), fmpq(-1, 2))
""",
    "highs": """
import positivstellensatz.lp.highs
assert "numpy" not in sys.modules
import highspy
assert highspy.Highs().getNumCol() == 0
""",
    "scipy": """
import positivstellensatz.sdp
assert "scipy.linalg" not in sys.modules and "scipy.sparse" not in sys.modules
import scipy.linalg, scipy.sparse.linalg
assert scipy.linalg.det([[2, 0], [0, 3]]) == 6
""",
}


@pytest.mark.parametrize("library", PROGRAMS)
def test_a_library_that_was_loaded_in_part_still_loads_in_full(library):
    done = subprocess.run(
        [sys.executable, "-c", "import sys" + PROGRAMS[library]], capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, done.stderr) == (0, "")
