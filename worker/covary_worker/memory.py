"""How a worker process takes memory and gives it back."""

import ctypes
import gc
import platform
import sys

import numpy as np
import scipy.linalg

from covary.limits import MIB
from covary_app.memory import RESIDENT, bytes_in_use

IS_GLIBC = platform.libc_ver()[0] == "glibc"
MOST_IDLE = 320 * MIB
MALLOC = {-1: 128 * MIB, -2: 16 * MIB, -3: 32 * MIB}  # M_TRIM_THRESHOLD, M_TOP_PAD, M_MMAP_THRESHOLD


def tune_memory() -> None:
    """Keep freed arrays for reuse, since faulting fresh pages in takes up to a third of a fit; and collect rarely."""
    if IS_GLIBC:
        for parameter, value in MALLOC.items():
            ctypes.CDLL(None).mallopt(parameter, value)
    gc.freeze()  # spares later collections from walking the imported modules
    gc.set_threshold(50_000)


def tidy_memory() -> None:
    """After a job: free what it left in cycles, and give a large job's heap back to the system."""
    gc.collect(1)
    if sys.platform == "linux" and IS_GLIBC and bytes_in_use(RESIDENT) > MOST_IDLE:
        ctypes.CDLL(None).malloc_trim(0)


def reserve_blas_buffers() -> None:
    """Have each BLAS take its buffer before memory is capped, since it would exit if it could not."""
    square = np.eye(200)
    scipy.linalg.cho_factor(square @ square)
