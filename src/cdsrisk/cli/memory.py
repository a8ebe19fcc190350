"""How a command's process holds its memory. A program that imports cdsrisk keeps its own ways."""

import ctypes
import platform

_M_TOP_PAD, _M_MMAP_THRESHOLD = -2, -3
_MB = 2**20


def reuse_freed_memory() -> None:
    """Each chunk of work frees some tens of megabytes that the next one needs.

    By default glibc hands them back, and the kernel has to clear them again for every chunk.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 * _MB)
        mallopt(_M_TOP_PAD, 64 * _MB)
