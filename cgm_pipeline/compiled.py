"""numba compilation, cached on disk wherever that is possible."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from hashlib import sha256
from threading import Lock
from typing import Any

Kernel = Callable[..., Any]


def compiled(signature: str) -> Callable[[Kernel], Kernel]:
    """Compile a function on its first call, for one signature, without the GIL.

    numba numbers a function's cache files as they come, without a lock, so two processes that
    compile different versions at once can end up with each other's code. Hence one signature per
    function, and the processor in the function's name.
    """

    def decorate(function: Kernel) -> Kernel:
        lock = Lock()
        kernel: Kernel | None = None

        @wraps(function)
        def call(*arguments: Any) -> Any:
            nonlocal kernel
            if kernel is None:
                with lock:
                    kernel = kernel or _compile(function, signature)
            return kernel(*arguments)

        return call

    return decorate


@cache
def load_numba() -> None:
    """What the first kernel would wait half a second for. Forked processes then share it."""
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()


def _compile(function: Kernel, signature: str) -> Kernel:
    from numba import njit

    function.__qualname__ += f"_{_processor()}"
    try:
        return njit(signature, cache=True, nogil=True)(function)
    except Exception:
        # The cache has no writable folder, or no room, or is damaged: unpickling may raise
        # anything. A fault in the function itself is raised again below.
        with suppress(Exception):
            njit(cache=True)(function).recompile()  # empties the cache, for the next run to fill
        return njit(signature, nogil=True)(function)


def _processor() -> str:
    """The processor that numba compiles for. Machines of one name can differ in their features."""
    from numba.core.registry import cpu_target

    triple, name, features = cpu_target.target_context.codegen().magic_tuple()
    digest = sha256(f"{triple} {features}".encode()).hexdigest()[:12]
    return f"{name}_{digest}"
