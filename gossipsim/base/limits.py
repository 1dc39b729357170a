"""The stated limits. Input past one is refused before the work starts."""

import math
import os
from contextlib import suppress

from gossipsim.base.errors import InputError

SCENARIO_BYTES = 1_000_000
SCENARIO_VALUES = 250_000  # with aliases expanded
SCENARIO_DEPTH = 30
FILE_BYTES = 256_000_000  # packed or unpacked
COLUMNS = 5_000
LINE = 5_000_000  # characters in a line of a table
SHEET_ROWS = 1_048_576  # where Excel ends
# What a file may come to in memory, once it is unpacked and all that it declares is made.
FILE_MEMORY = 100_000_000  # bytes, however small it is
FILE_GROWTH = 100  # and this many more for each of its bytes
LARGE_FILE = 4 * 10**9  # in memory; a packed file that comes to more gets a warning

NODES = 1_000_000
EDGES = 5_000_000
MAGNITUDE = 1e100  # of any number given, so that squares and their sums stay finite
DATA_VALUES = 50_000_000
DEPTH_NODES = 20_000  # the central answer compares all pairs
PAIRWISE_GAP_NODES = 2_000  # so does the geometric median's gap, at every checkpoint
GAP_NODES_BY_ROWS = 20_000_000  # the logistic gap tries every node's estimate on every row
PASSING_LEGS = 10**9  # pairs of straight stretches of recorded movement that come close

TICKS = 10**10
TRIALS = 100_000
ALGORITHMS = 32
SWEEP_CASES = 1_000
FAULTS = 1_000
# A job is refused if it surely passes one of these, and gets a warning if it only may.
MEMORY = 64 * 10**9  # or what the machine has, if that is more
TRIAL_EVENTS = TICKS
JOB_EVENTS = 10**14
# These are counted exactly.
CHECKPOINTS = 20_000_000  # over all cases, algorithms and trials; and as many again in tuning
SERIES = 250_000  # algorithms and their candidates, over all cases

REPLAY_NODES = 500
REPLAY_EDGES = 6_000  # in range, on average
REPLAY_PAIRS = 50_000  # that may ever be in range
REPLAY_STATE = 50_000  # floats in the whole network
LIVE_TICKS = 5_000_000


def require_at_most(count: float, limit: int, what: str, *key: str | int, file: str = "") -> None:
    if count > limit:
        shown = f"{count:,.0f}" if count < 1e15 else f"{count:.3g}"
        raise InputError(f"{shown} {what} is past the limit of {limit:,}", *key, file=file)


def memory_here() -> float:
    """The bytes that this process may use, or MEMORY where the system does not say."""
    with suppress(ImportError, ValueError):
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        return min(installed, math.inf if cap == resource.RLIM_INFINITY else cap)
    return MEMORY
