"""Runs an oracleGeneral trace through libCacheSim's native loop: replay.py TRACE POLICY BYTES.

Prints the seconds that the loop took, without Python's start, and the miss ratio.
"""

import sys
import time

import libcachesim


def main() -> None:
    trace, policy, size = sys.argv[1:]
    reader = libcachesim.TraceReader(trace, libcachesim.TraceType.ORACLE_GENERAL_TRACE)
    cache = {"lru": libcachesim.LRU, "s3-fifo": libcachesim.S3FIFO}[policy](int(size))
    start = time.perf_counter()
    miss_ratio, _ = cache.process_trace(reader)
    print(time.perf_counter() - start, miss_ratio)


if __name__ == "__main__":
    main()
