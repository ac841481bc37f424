"""How the kernels are compiled, and how their work is spread over the cores."""

import hashlib
import os
import re
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

from numba import njit
from numba.core import event
from numba.extending import register_jitable

from drone_fleet_planner.base.progress import Progress

Item = TypeVar("Item")
Result = TypeVar("Result")
CheckIn = Callable[..., Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate: callers hand them their arrays. That lets us turn off Numba's reference counting,
# whose atomic operations would cost more than a whole ray and double the compile time.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_NO_C_ENTRY: dict[str, Any] = {"no_cfunc_wrapper": True}
_REORDER = {"nnan", "ninf", "nsz", "contract", "reassoc", "arcp"}

_IMPORTS = re.compile(rb"^from drone_fleet_planner\.([\w.]+) import", re.MULTILINE)
_NEVER_COMPILED = ("base.errors", "base.files", "base.findings", "base.progress", "records", "scenario")


def cached(**options: Any) -> Callable[[Function], Function]:
    """Numba's `njit`, with the machine code kept on disk under a name that follows the source.

    Numba itself watches only the kernel's own file. After an upgrade it would run a stale proof, or fail to
    read an index that names a class which is gone.
    """

    def compile_when_called(function: Function) -> Function:
        function.__qualname__ += "_" + _digest(function.__module__.partition(".")[2])
        return njit(cache=True, **_NO_C_ENTRY, **options)(function)  # type: ignore[return-value]

    return compile_when_called


@cache
def _digest(module: str) -> str:
    """Of a module of the package, and of all that it imports from there."""
    found, waiting = {module}, [module]
    while waiting:
        imported = {name.decode() for name in _IMPORTS.findall(_source(waiting.pop()))} - found
        waiting += [name for name in imported if not name.startswith(_NEVER_COMPILED)]
        found.update(waiting)
    return hashlib.sha256(b"".join(map(_source, sorted(found)))).hexdigest()[:12]


@cache
def _source(module: str) -> bytes:
    path = Path(__file__).parents[1].joinpath(*module.split("."))
    return (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()


_uncached = partial(register_jitable, **_NO_C_ENTRY)

kernel = cached(nogil=True, **_OPTIONS)
"""A function called from Python. It releases the GIL, and its machine code is cached on disk."""
brief = cached(**_OPTIONS)
"""A kernel that is over sooner than the GIL could change hands."""
helper = _uncached(**_OPTIONS)
"""A function called from kernels, and cached as part of them."""
subroutine = _uncached()
"""A helper of `cached` functions, which may allocate. With no entry from Python, it compiles sooner."""
inlined = _uncached(forceinline=True, **_OPTIONS)
"""A small helper on a hot path."""
fused = _uncached(forceinline=True, fastmath={"contract"}, **_OPTIONS)
"""A small helper that may multiply and add in one step. Unknown heights still pass through it as NaN."""
vectorised = _uncached(fastmath=_REORDER, **_OPTIONS)
"""A helper whose numbers are all finite and whose arithmetic may be reordered, so that it can use SIMD."""
simd_kernel = cached(nogil=True, fastmath=_REORDER, **_OPTIONS)
"""A kernel on the same terms."""
simd_inlined = _uncached(forceinline=True, fastmath=_REORDER, **_OPTIONS)
"""A small helper on the same terms."""


class _CompileNotice(event.Listener):
    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def on_start(self, event: event.Event) -> None:
        self._progress("Compiling the kernels (first run only)", 0.0)

    def on_end(self, event: event.Event) -> None:
        """The next step replaces the notice."""


def saying_when_compiling(progress: Progress) -> AbstractContextManager[object]:
    return event.install_listener("numba:compile", _CompileNotice(progress))


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _ThreadState(threading.local):
    is_one_of_several = False
    """Such a thread does its own parallel work in turn. Waiting for the pool from inside it could hang."""


_thread = _ThreadState()


@cache
def _workers(process_id: int) -> ThreadPoolExecutor:
    """One pool for each process, because threads do not survive a fork."""
    return ThreadPoolExecutor(core_count(), thread_name_prefix="placement")


def in_parallel(task: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """The results in the order of `items`, so that nothing depends on the number of cores."""
    work = list(items)
    if len(work) < 2 or core_count() < 2 or _thread.is_one_of_several:
        return [task(item) for item in work]
    return list(_workers(os.getpid()).map(task, work))


def side_by_side(
    task: Callable[[Item, CheckIn], Result], items: Sequence[Item], progress: CheckIn
) -> list[Result]:
    """`in_parallel` for long tasks, each of which keeps to one thread and calls its progress often.

    The first runs on this thread and has the real progress. If that raises, as on Ctrl-C or at a deadline,
    the others are ended at their next call.
    """
    if len(items) < 2 or core_count() < 2 or _thread.is_one_of_several:
        return [task(item, progress) for item in items]
    is_cancelled = threading.Event()

    def check_in(*report: object) -> None:
        if is_cancelled.is_set():
            raise CancelledError

    def alone(item: Item, report: CheckIn) -> Result:
        _thread.is_one_of_several = True
        try:
            return task(item, report)
        finally:
            _thread.is_one_of_several = False

    others = [_workers(os.getpid()).submit(alone, item, check_in) for item in items[1:]]
    try:
        return [alone(items[0], progress), *(other.result() for other in others)]
    finally:
        is_cancelled.set()
        wait(others)


def in_slices(task: Callable[[slice], object], length: int, least: int) -> None:
    """Run `task` over `range(length)` in parallel, in up to 16 slices of at least `least` items."""
    size = max(least, -(-length // 16))
    in_parallel(task, (slice(start, start + size) for start in range(0, length, size)))
