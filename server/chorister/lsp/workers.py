"""Threads for everything that computes, so that the event loop only passes messages."""

import asyncio
import gc
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

from chorister.base import work

T = TypeVar("T")

_THREADS = 32
_STACK_BYTES = 16 * 1024 * 1024
_SHORT_JOB = 0.1
"""For this many seconds a job goes before those that have already run for longer."""
_SWITCH_INTERVAL = 0.0005
"""An answer crosses threads a dozen times, and each time waits this long for a busy one."""

_pool = ThreadPoolExecutor(_THREADS, "chorister")
_running: set["Job"] = set()


class Job(work.Supervisor):
    """One computation, which stops or stands aside at its checkpoints."""

    last_ended = time.monotonic()
    """When the last of all jobs did."""

    def __init__(self, on_stage: Callable[[str], None] = lambda _: None) -> None:
        self._cancelled = False
        self._on_stage = on_stage
        self._title = "Working"
        self._short_until = time.monotonic() + _SHORT_JOB

    async def run(self, task: Callable[[], T]) -> T:
        """Run a task in a thread. If the caller is cancelled, it stops at its next checkpoint."""
        loop = asyncio.get_running_loop()
        try:
            return await loop.run_in_executor(_pool, copy_context().run, self._do, task)
        except asyncio.CancelledError:
            self._cancelled = True
            raise

    def _do(self, task: Callable[[], T]) -> T:
        _running.add(self)
        try:
            with work.supervised(self):
                return task()
        finally:
            _running.discard(self)
            Job.last_ended = time.monotonic()

    def checkpoint(self) -> None:
        # Standing aside is bounded, so that a stream of short jobs cannot starve a long one.
        patience = time.monotonic() + _SHORT_JOB
        while not self._cancelled and self._is_in_the_way() and time.monotonic() < patience:
            time.sleep(0.002)
        if self._cancelled:
            raise work.Cancelled

    def stage(self, title: str) -> None:
        self._title = title
        self._on_stage(title)

    def progress(self, fraction: float) -> None:
        self._on_stage(f"{self._title}: {fraction:.0%} of the budget")

    def _is_in_the_way(self) -> bool:
        now = time.monotonic()
        return now > self._short_until and any(now < job._short_until for job in _running.copy())


def tune_interpreter() -> None:
    """Trade a little throughput for answers that never wait long."""
    threading.stack_size(_STACK_BYTES)
    sys.setswitchinterval(_SWITCH_INTERVAL)
    gc.freeze()
    # A full collection stops every thread for as long as the heap is large: see `tidy_memory`.
    gc.set_threshold(5_000, 5, 1_000_000_000)


async def tidy_memory() -> None:
    """Collect cyclic garbage between jobs: soon if that is quick, or else when all is quiet."""
    small_heap, quiet_seconds = 1_000_000, 3.0
    kept = sys.getallocatedblocks()
    while True:
        await asyncio.sleep(0.5)
        if _running or gc.get_count()[2] == 0:
            continue
        blocks = sys.getallocatedblocks()
        quiet = time.monotonic() - Job.last_ended > quiet_seconds
        growth = blocks / max(kept, small_heap)
        if blocks < small_heap or growth > (1.2 if quiet else 4):
            gc.collect()
            kept = sys.getallocatedblocks()
