"""Pay for imports once a run, not once a job: they cost more than most jobs' work.

A local run starts one process that imports what jobs need and forks for each job. A rule's command
only hands its arguments and standard streams over. Where there is no such process, as on a cluster
or when the command is typed by hand, it runs the job itself, with the same results.

Either way a local job ends with its run, however that ends. The run holds a lock on a file, which
the system takes from a killed process too, and the command exits as soon as it gets that lock.
"""

import fcntl
import os
import socket
import sys
import threading
from contextlib import suppress

ADDRESS = "CGM_PIPELINE_WARM"  # the environment variable that names the socket
LIFELINE = "CGM_PIPELINE_LIFELINE"  # the one that names the locked file
INTERRUPTED = 130


def end_with_the_run(lifeline: str) -> None:
    with suppress(FileNotFoundError):
        fcntl.flock(os.open(lifeline, os.O_RDONLY), fcntl.LOCK_SH)
    os._exit(INTERRUPTED)


def main(arguments: list[str]) -> int:
    if lifeline := os.environ.get(LIFELINE):
        threading.Thread(target=end_with_the_run, args=[lifeline], daemon=True).start()
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[ADDRESS])
            socket.send_fds(connection, ["\0".join(arguments).encode()], [0, 1, 2])
        except (KeyError, OSError):
            from cgm_pipeline.workflow import job

            return job.main(*arguments)
        status = b""
        with suppress(ConnectionError):
            status = connection.recv(1)
    if not status:
        print(f"Error: the job {arguments[0]} was killed, perhaps for memory.", file=sys.stderr)
    return status[0] if status else 1


if __name__ == "__main__":
    try:
        exit_status = main(sys.argv[1:])
    except KeyboardInterrupt:
        exit_status = INTERRUPTED
    sys.stdout.flush()
    os._exit(exit_status)  # everything is on disk; unloading the numeric stack only takes time
