"""Draws a run's figures in other processes, which load matplotlib while the run goes on."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Self

from gossipsim.base.collector import collect_seldom


class FigureProcess:
    _process: "subprocess.Popen[bytes] | None" = None

    def __enter__(self) -> Self:
        # A program that has loaded matplotlib may have styled it, and has nothing to save.
        if "matplotlib" not in sys.modules and sys.executable:
            one_thread = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                env=os.environ | one_thread,
                stdin=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        return self

    def begin(self, folder: Path) -> None:
        if self._process is not None and self._process.stdin is not None:
            with suppress(OSError), self._process.stdin as orders:
                orders.write(os.fsencode(folder.resolve()))

    def finish(self) -> bool:
        """Whether the figures are drawn. If not, drawing them here will show why."""
        return self._process is not None and self._process.wait() == 0

    def __exit__(self, *exception: object) -> None:
        if self._process is not None:
            with self._process:  # closes its input, and waits
                self._process.kill()


def _paint() -> None:
    import multiprocessing

    from gossipsim.report import figures
    from gossipsim.results.stored import StoredResults

    figures.warm_up()
    if not (folder := os.fsdecode(sys.stdin.buffer.read())):
        return
    results = StoredResults(folder)
    names = list(figures.wanted(results))
    count = min(len(os.sched_getaffinity(0)), len(names)) if sys.platform == "linux" else 1
    shares = [names[first::count] for first in range(count)]
    helpers = [
        multiprocessing.get_context("fork").Process(
            target=figures.write_figures, args=(results, share)
        )
        for share in shares[1:]
    ]
    for helper in helpers:
        helper.start()
    figures.write_figures(results, shares[0])
    for helper in helpers:
        helper.join()
    os._exit(any(helper.exitcode for helper in helpers))  # tidying up would only cost time


if __name__ == "__main__":
    collect_seldom()
    _paint()
