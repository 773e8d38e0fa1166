"""An option that halves the time of compiling, by way of Numba's internals.

It is used only with the versions of Numba that it was tested with. This folder can be deleted, and nothing else needs
to change. To add a version, put it below and run `.ci/run` with it.
"""

import numba

TESTED = ("0.61", "0.68")

if ".".join(numba.__version__.split(".")[:2]) not in TESTED:
    raise ImportError(f"the shortcut was not tested with Numba {numba.__version__}")
