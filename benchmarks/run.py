"""Measures gossipsim, and prints Markdown. `--write` updates the tables in docs/performance.md.

python benchmarks/run.py [--write] [SECTION ...]
"""

import argparse
import os
import platform
import re
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from actors import actor_memory, actor_message
from baselines import bare_simpy, hand_written, tvopt_gossip
from event_loop_by_hand import hand_written_reliable
from growth import growth, moving
from large_model import large_model
from logs import logs
from radio import radio, strobes
from timing import against, fastest, in_a_new_process
from trials import LATENCY, PAPER, job, whole_trial
from whole_commands import main_scenario, small_run

import gossipsim
from gossipsim.engines.compiled import instant
from gossipsim.engines.compiled.structs import pack
from gossipsim.engines.trial import Trial
from gossipsim.experiment.peak_memory import peak_memory
from gossipsim.experiment.tasks import Job, Task
from gossipsim.scenario.plan import Plan

PAGE = Path(__file__).resolve().parent.parent / "docs" / "performance.md"

Rows = Iterator[list[str]]


def actor_engine() -> Rows:
    """The actor engine"""
    ticks = 50_000
    networks = {
        "`instant`": {},
        "`push-pull`, constant latency": {"protocol": "push-pull", "latency": 0.001},
        "`push-pull`, uniform latency": {"protocol": "push-pull", "latency": LATENCY},
        "`reliable`, uniform latency": {"latency": LATENCY},
        "`reliable`, uniform latency, 5% drops": {"latency": LATENCY, "drop": 0.05},
    }
    # The baseline runs for as long as a trial, or its best time would be the luckier one.
    bare, stretch = "three bare SimPy time-outs", 3
    works = {bare: bare_simpy(stretch * ticks)}
    works |= {
        name: whole_trial(job(ticks, network=one), "actors") for name, one in networks.items()
    }
    if tvopt := tvopt_gossip(job(ticks).trial(Task(0, 0, 0)), ticks):
        works["tvopt's `gossip_consensus` (averaging, no metrics)"] = tvopt
    times = fastest(works, 20)
    times[bare] /= stretch
    yield ["", "µs a tick", "ratio", "target"]
    for name, time in times.items():
        ratio = time / times[bare]
        yield [
            name,
            f"{time / ticks * 1e6:.1f}",
            f"{ratio:.2f}×",
            against(ratio, 3) * ("push-pull" in name),
        ]


def compiled_loop(trial: Trial) -> Callable[[], np.ndarray]:
    """The engine's kernel alone, over meetings that are drawn beforehand."""
    graph, packed = trial.program.graph, pack(trial.program)
    links = np.concatenate([segment.ticks.links for segment in trial.segments()])
    meetings = instant.Meetings(trial.program, packed)
    start, no_stops = packed.nodes.copy(), np.zeros(0, np.int64)

    def run() -> np.ndarray:
        packed.nodes[:] = start
        meetings.advance(links, 0, no_stops)
        return packed.nodes["x"].reshape(graph.size)

    return run


def compiled_engine() -> Rows:
    """The compiled engine"""
    yield ["", "ticks", "ns a tick", "ratio", "target"]
    for ticks in (50_000, 1_000_000):
        work = job(ticks)
        trial = work.trial(Task(0, 0, 0))
        works = {
            "hand-written numba loop": hand_written(trial),
            "compiled loop": compiled_loop(trial),
            "whole trial": whole_trial(work, "compiled"),
        }
        np.testing.assert_allclose(
            works["compiled loop"](), works["hand-written numba loop"](), atol=1e-9
        )
        times = fastest(works, 50)
        for (name, time), target in zip(times.items(), (None, 2, 6)):
            ratio = time / times["hand-written numba loop"]
            verdict = against(ratio, target) if target else ""
            yield [name, f"{ticks:,}", f"{time / ticks * 1e9:.1f}", f"{ratio:.2f}×", verdict]


def lossy_links() -> Rows:
    """Lossy links on the compiled engine"""
    work = Job(Plan.load("median_geometric").cases)
    works: dict[str, Any] = {
        "hand-written numba event loop": hand_written_reliable(work.trial(Task(0, 0, 0))),
        "whole compiled trial": whole_trial(work, "compiled"),
        "whole trial on the actors": whole_trial(work, "actors"),
    }
    (messages, estimates), final = (
        works["hand-written numba event loop"](),
        works["whole compiled trial"]().final,
    )
    assert abs(messages / final.messages - 1) < 0.02
    assert abs(estimates - final.answer).mean() < 10 * final.mae
    times = fastest(works, 20)
    by_hand, compiled, actors = times.values()
    behind, ahead = compiled / by_hand, actors / compiled
    verdicts = [
        ["", ""],
        [f"{behind:.2f}× the hand-written loop", against(behind, 2.5)],
        [f"{ahead:.1f}× the compiled trial", against(ahead, 25, at_least=True)],
    ]
    yield ["", "ms", "µs a message", "ratio", "target"]
    for (name, time), verdict in zip(times.items(), verdicts):
        yield [name, f"{time * 1e3:.1f}", f"{time / final.messages * 1e6:.3f}", *verdict]


def scale() -> Rows:
    """Against nodes and ticks"""
    yield ["engine", "nodes", "edges", "ticks", "set-up", "run", "peak memory"]
    lossy = {"latency": LATENCY, "drop": 0.05}
    cases = [
        *(("actors", lossy, "geometric", *size) for size in [(101, 10**6), (10_001, 10**5)]),
        *(("compiled", {}, "geometric", *size) for size in [(101, 10**8), (100_001, 10**7)]),
        ("compiled", lossy, "geometric", 101, 10**7),
        ("auto", lossy, "watts-strogatz", 10**6, 10**7),
    ]
    for engine, network, kind, nodes, ticks in cases:
        keys = {
            "topology": {"kind": kind, "nodes": nodes},
            "network": network,
            "stop": {"ticks": ticks},
        }
        found = in_a_new_process(PAPER | keys, engine)
        name = f"{engine}, `{'reliable' if network else 'instant'}`"
        sizes = [f"{count:,}" for count in (nodes, found["edges"], ticks)]
        times = [f"{found[part]:.1f} s" for part in ("set_up", "run")]
        yield [name, *sizes, *times, f"{found['peak'] / 1e6:,.0f} MB"]


def estimated_memory() -> Rows:
    """The memory that `validate` estimates"""
    yield ["topology", "nodes", "estimate", "peak memory", "ratio", "target"]
    for kind, sizes in {"geometric": (100, 20_000, 200_000), "moving": (100, 1000, 3162)}.items():
        for nodes in sizes:
            keys = PAPER | {"topology": {"kind": kind, "nodes": nodes}, "stop": {"ticks": 3000}}
            keys["network"] = {"drop": 0.05}
            estimate = peak_memory(Plan.build(keys), "auto")
            peak = in_a_new_process(keys, "auto")["peak"]
            in_words = [f"{size / 1e6:,.0f} MB" for size in (estimate, peak)]
            verdict = against(max(peak / estimate, estimate / peak), 2)
            yield [f"`{kind}`", f"{nodes:,}", *in_words, f"{peak / estimate:.2f}×", verdict]


def workers() -> Rows:
    """Workers"""
    sweep = {"trials": 16, "stop": {"ticks": 50_000}, "sweep": {"network.drop": [0.05, 0.1, 0.2]}}
    scenario = gossipsim.Scenario(**PAPER | sweep)

    def run(jobs: int) -> None:
        with tempfile.TemporaryDirectory() as out:
            gossipsim.run(scenario, out, engine="actors", jobs=jobs, report=False)

    one, two = fastest({"one": partial(run, 1), "two": partial(run, 2)}, 1).values()
    yield ["a sweep of 48 `reliable` trials on the actors", "time", "speed-up", "target"]
    yield ["`--jobs 1`", f"{one:.1f} s", "", ""]
    yield [
        "`--jobs 2`",
        f"{two:.1f} s",
        f"{one / two:.2f}×",
        against(one / two, 1.7, at_least=True),
    ]


SECTIONS = {
    one.__name__: one
    for one in (
        actor_engine,
        compiled_engine,
        lossy_links,
        actor_message,
        actor_memory,
        radio,
        strobes,
        large_model,
        growth,
        moving,
        scale,
        estimated_memory,
        logs,
        workers,
        small_run,
        main_scenario,
    )
}


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    processor = next(
        (line.partition(": ")[2] for line in lines if "model name" in line), platform.machine()
    )
    return f"Machine: {processor}, {os.cpu_count()} cores, Python {platform.python_version()}."


def markdown(rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def write(name: str, table: str) -> None:
    """Replaces the table under the mark `<!-- name -->`, if the page has that mark."""
    marked = re.compile(rf"(<!-- {name} -->\n\n).*?(?=\n\n|\n\Z)", re.S)
    PAGE.write_text(marked.sub(lambda old: old[1] + table, PAGE.read_text("utf-8")), "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    if set(options.sections) - set(SECTIONS):
        parser.error(f"sections are {', '.join(SECTIONS)}")
    if options.write:
        write("machine", machine())
    for name in options.sections or SECTIONS:
        head, *body = SECTIONS[name]()
        rows = [head, [":--", *["--:"] * (len(head) - 1)], *body]
        print(f"## {SECTIONS[name].__doc__}\n\n{markdown(rows)}\n", flush=True)
        if options.write:
            write(name, markdown([row[:-1] for row in rows] if head[-1] == "target" else rows))


if __name__ == "__main__":
    main()
