"""Does long work in a thread of its own. The caller's thread is then free to draw a bar and to take Ctrl-C."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from . import _core

Value = TypeVar("Value")
GLANCE_SECONDS = 0.1
SECONDS_BEFORE_BAR = 1.0
SECONDS_BETWEEN_LOG_LINES = 30.0


def _start(work: Callable[[], Value]) -> Future[Value]:
    future: Future[Value] = Future()

    def settle() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=settle, name="teq", daemon=True).start()
    return future


def _is_done(future: Future[Value], seconds: float = GLANCE_SECONDS) -> bool:
    """A wait must time out, as a signal may have gone to another thread."""
    return bool(wait([future], seconds).done)


def wait_for(work: Callable[[], Value]) -> Value:
    """For work that cannot be cancelled. Ctrl-C leaves it to end by itself."""
    future = _start(work)
    while not _is_done(future):
        pass
    return future.result()


def _follow(future: Future[int], handle: _core.Handle, rows: int, quiet: bool) -> None:
    if any(_is_done(future) for _ in range(round(SECONDS_BEFORE_BAR / GLANCE_SECONDS))):
        return
    from tqdm import tqdm

    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    with tqdm(
        total=rows,
        initial=_core.progress(handle)[0],
        desc="teq",
        unit=" samples",
        leave=False,
        disable=quiet or sys.stderr is None,
        miniters=0,
        mininterval=0 if is_watched else SECONDS_BETWEEN_LOG_LINES,
    ) as bar:
        while not _is_done(future, 2 * GLANCE_SECONDS):
            done, iterations, error = _core.progress(handle)
            is_slow = iterations > 0 and done == bar.n
            bar.set_postfix_str(f"iteration {iterations}, error {error:.1e}" if is_slow else "", refresh=False)
            bar.update(done - bar.n)


def run_with_bar(handle: _core.Handle, rows: int, quiet: bool) -> int:
    """As `_core.run`."""
    future = _start(lambda: _core.run(handle))
    try:
        _follow(future, handle, rows, quiet)
    finally:
        _core.cancel(handle)
        while not _is_done(future):
            pass
    return future.result()
