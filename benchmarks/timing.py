"""Timing that tolerates a noisy machine."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def fastest(works: Mapping[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    """The best time of each, taken in turns so that a slow spell hits all of them."""
    rounds = [{name: seconds(work) for name, work in works.items()} for _ in range(repeats)]
    return {name: min(one[name] for one in rounds) for name in works}


_CHILD = """
import json, resource, sys, tempfile, time
import gossipsim, networkx, scipy.sparse.csgraph, scipy.spatial
keys, engine = json.loads(sys.argv[1])
start = time.perf_counter()
scenario = gossipsim.Scenario(**keys)
built = time.perf_counter()
with tempfile.TemporaryDirectory() as out:
    results = gossipsim.run(scenario, out, engine=engine, jobs=1, report=False)
    assert results.trials[0]["status"] == "ok"
ran = time.perf_counter()
if sys.platform == "linux":  # its ru_maxrss would include the parent's
    peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
edges = results.summary["topology"]["edges"]
print(json.dumps({"set_up": built - start, "run": ran - built, "peak": peak, "edges": edges}))
"""


def in_a_new_process(keys: dict[str, Any], engine: str) -> dict[str, float]:
    """Set-up time, run time, peak memory and edges of one whole run."""
    command = [sys.executable, "-c", _CHILD, json.dumps([keys, engine])]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def against(ratio: float, target: float, at_least: bool = False) -> str:
    met = ratio >= target if at_least else ratio <= target
    return f"{'≥' if at_least else '≤'} {target:g}×: {'met' if met else '**missed**'}"
