"""The speed benchmark: optiharvest beside the scripts that it replaces."""

import os

# One BLAS thread, as in a worker, for whatever is timed in this process. More only slow problems this small.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
