"""Loading logs of the size of the Intel lab's, against pandas.read_csv."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas
from timing import against

ROWS, MOTES = 2_300_000, 54
CONTACTS, PEOPLE = 1_000_000, 400

_CHILD = """
import json, resource, sys, time
import gossipsim, pandas, scipy.sparse.csgraph
work, keys = json.loads(sys.argv[1])
given = {"problem": "median", "algorithms": ["asyl-admm"]}
gossipsim.Scenario(topology="cycle", data="normal", **given)  # imports are not timed
start = time.process_time()
if work == "pandas":
    pandas.read_csv(keys["path"], sep=keys["sep"], header=keys["header"])
else:
    try:
        gossipsim.Scenario(**given, **keys)
    except gossipsim.InputError as error:
        assert work == "refuse" and "past the limit" in str(error), error
seconds = time.process_time() - start
if sys.platform == "linux":  # its ru_maxrss would include the parent's
    peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps([seconds, peak]))
"""


def measured(work: str, keys: dict[str, Any]) -> tuple[float, int]:
    """Processor time and peak memory, in a process of its own; the better of two."""
    command = [sys.executable, "-c", _CHILD, json.dumps([work, keys])]
    runs = [subprocess.run(command, check=True, stdout=subprocess.PIPE) for _ in range(2)]
    return min(tuple(json.loads(run.stdout)) for run in runs)


def made_up_log() -> pandas.DataFrame:
    """Sorted by mote, with no two times alike, and with gaps in one column."""
    rng = np.random.default_rng(0)
    moments = np.datetime64("2004-02-28", "us") + rng.integers(0, 37 * 86_400 * 10**6, ROWS)
    stamps = pandas.Series(np.datetime_as_string(moments))
    columns = {
        "date": stamps.str[:10],
        "time": stamps.str[11:],
        "epoch": rng.integers(0, 65_536, ROWS),
        "mote": np.sort(rng.integers(0, MOTES, ROWS)),
        "temperature": rng.normal(22, 3, ROWS).round(4),
        "humidity": rng.normal(40, 5, ROWS).round(4),
        "light": np.where(rng.random(ROWS) < 0.04, np.nan, rng.uniform(0, 900, ROWS).round(2)),
        "voltage": rng.normal(2.6, 0.1, ROWS).round(5),
    }
    return pandas.DataFrame(columns)


def made_up_contacts() -> pandas.DataFrame:
    """As SocioPatterns writes them, but with few rows that merge, which is the dearer case."""
    rng = np.random.default_rng(0)
    times = 1_700_000_000 + 20 * np.sort(rng.integers(0, 20_000, CONTACTS))
    one = rng.integers(0, PEOPLE, CONTACTS)
    other = (one + rng.integers(1, PEOPLE, CONTACTS)) % PEOPLE
    return pandas.DataFrame({"t": times, "i": 1_000 + one, "j": 1_000 + other})


def logs() -> Iterator[list[str]]:
    """Long files"""
    yield ["file", "processor time", "to `pandas.read_csv`", "peak memory", "target"]
    log, ring = made_up_log(), {"kind": "cycle", "nodes": MOTES}
    readings = {"id": "mote", "column": "temperature"}
    plain = log[["epoch", "mote", "temperature"]].assign(epoch=1_700_000_000 + log.index)
    values = log["temperature"].to_numpy()[: ROWS // MOTES * MOTES].reshape(-1, MOTES)
    wide = pandas.DataFrame(np.tile(values, (3, 1))).rename_axis("time").reset_index()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.txt")
        for name, frame, sep, header, columns, time in [
            ("spaces and no header", log, " ", None, {"id": 4, "column": 5}, [1, 2]),
            ("CSV", log, ",", 0, readings, ["date", "time"]),
            ("only numbers", plain, ",", 0, readings, "epoch"),
            ("a column for each sensor", wide, ",", 0, {}, "time"),
        ]:
            frame.to_csv(path, sep=sep, header=header is not None, index=False)
            baseline, _ = measured("pandas", {"path": str(path), "sep": sep, "header": header})
            data = {"kind": "file", "path": str(path), **columns}
            size = f"{len(frame):,} rows, {path.stat().st_size / 1e6:.0f} MB, {name}"
            for use, keys in {
                "`reduce: last`": {"reduce": "last"},
                "played back": {"time": time},
            }.items():
                seconds, peak = measured("load", {"topology": ring, "data": data | keys})
                met = against(seconds / baseline, 4) + (
                    "" if peak < 1.5e9 else "; memory **missed**"
                )
                ratio = f"{seconds / baseline:.1f}×"
                yield [f"{size}, {use}", f"{seconds:.1f} s", ratio, f"{peak / 1e9:.2f} GB", met]
        made_up_contacts().to_csv(path, sep=" ", header=False, index=False)
        baseline, _ = measured("pandas", {"path": str(path), "sep": " ", "header": None})
        topology = {"kind": "contacts", "path": str(path)}
        seconds, peak = measured("load", {"topology": topology, "data": "normal"})
        name = f"{CONTACTS:,} contacts, {path.stat().st_size / 1e6:.0f} MB"
        ratio = seconds / baseline
        yield [name, f"{seconds:.1f} s", f"{ratio:.1f}×", f"{peak / 1e9:.2f} GB", against(ratio, 5)]
        path.write_text("".join(f"{k} {k + 1}\n" for k in range(4_000_000)))
        keys = {"topology": {"kind": "file", "path": str(path)}, "data": "normal"}
        seconds, peak = measured("refuse", keys)
        yield [
            "refusing an edge list of 4,000,001 nodes",
            f"{seconds:.1f} s",
            "",
            f"{peak / 1e9:.2f} GB",
            "",
        ]
