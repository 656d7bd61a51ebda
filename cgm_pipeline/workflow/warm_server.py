"""The process that forks a run's jobs; see warm.py. It ends when Snakemake does."""

import atexit
import fcntl
import gc
import os
import re
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
import warnings
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import FrameType
from typing import NoReturn

from cgm_pipeline.compiled import load_numba
from cgm_pipeline.output import write_text
from cgm_pipeline.workflow import job
from cgm_pipeline.workflow.versions import STEPS, source_of
from cgm_pipeline.workflow.warm import ADDRESS, LIFELINE

UNCONDITIONAL_IMPORT = re.compile(r"^ {0,4}(?:from|import) ([\w.]+)", re.MULTILINE)


def start() -> None:
    """Tie the jobs of a local run to this process, and start the one that forks them."""
    with suppress(OSError):
        folder = Path(tempfile.mkdtemp(prefix="cgm-pipeline-"))  # for this user alone
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        with suppress(OSError):
            _hold_lifeline(folder / "lifeline")
        if sys.platform == "linux":  # forking after these imports is not safe on macOS
            _start_server(folder)


def _hold_lifeline(path: Path) -> None:
    held = os.open(path, os.O_CREAT | os.O_RDWR)
    fcntl.flock(held, fcntl.LOCK_EX)
    os.environ[LIFELINE] = str(path)
    interrupt = signal.getsignal(signal.SIGINT)
    if not callable(interrupt) or threading.current_thread() is not threading.main_thread():
        return

    def end_the_jobs_first(number: int, frame: FrameType | None) -> None:
        """Snakemake would wait for them, and then keep no record of what they wrote."""
        fcntl.flock(held, fcntl.LOCK_UN)
        interrupt(number, frame)

    signal.signal(signal.SIGINT, end_the_jobs_first)


def _start_server(folder: Path) -> None:
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(folder / "socket"))
        listener.listen(socket.SOMAXCONN)
        command = [sys.executable, "-P", "-m", __name__, str(listener.fileno())]
        server = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()])
        atexit.register(server.communicate)
        os.environ[ADDRESS] = str(folder / "socket")


def serve(listener: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    job.prepare_process()
    folder = Path(listener.getsockname()).parent
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as connection:
            request, streams, _, _ = socket.recv_fds(connection, 1 << 16, 3)
            if not request:
                continue
            arguments = request.decode().split("\0")
            late_imports = folder / arguments[0]
            _import_for(arguments[0], late_imports)
            with warnings.catch_warnings(action="ignore"):  # of Arrow's idle allocator thread
                is_child = os.fork() == 0
            if is_child:
                listener.close()
                _run_job(arguments, streams, connection, late_imports)
            for stream in streams:
                os.close(stream)
        _reap(os.WNOHANG)
    _reap(0)
    shutil.rmtree(folder, ignore_errors=True)


def _import_for(name: str, late_imports: Path) -> None:
    """What the step always imports, and what the last job of its kind went on to import."""
    source = source_of(STEPS / f"{name}.py", with_sections=False)
    modules = [f"cgm_pipeline.workflow.steps.{name}", *UNCONDITIONAL_IMPORT.findall(source)]
    with suppress(OSError):
        modules += late_imports.read_text().split()
    for module in modules:
        if module not in sys.modules:
            # The job meets the same fault, and reports it.
            with suppress(Exception), warnings.catch_warnings(action="ignore"):
                import_module(module)
    with suppress(Exception):
        if "cgm_pipeline.solvers.kernels" in sys.modules:
            load_numba()
        if pages := sys.modules.get("cgm_pipeline.report.pages"):
            pages.compile_templates()
    gc.freeze()  # else each job's collections would copy every page


def _run_job(
    arguments: list[str], streams: list[int], connection: socket.socket, late_imports: Path
) -> NoReturn:
    def stop_with_the_command() -> None:
        with suppress(OSError):
            connection.recv(1)
        os._exit(1)

    status, before = 1, set(sys.modules)
    try:
        for number, stream in enumerate(streams):
            os.dup2(stream, number)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=stop_with_the_command, daemon=True).start()
        status = job.main(*arguments)
        with suppress(OSError):
            write_text(late_imports, " ".join(m for m in list(sys.modules) if m not in before))
    except Exception:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stdout.flush()
            connection.send(bytes([status]))
        os._exit(status)


def _reap(options: int) -> None:
    """Waiting also counts the jobs' CPU time towards the run's."""
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))
    os._exit(0)
