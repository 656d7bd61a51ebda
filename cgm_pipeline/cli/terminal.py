"""Progress in place of Snakemake's log, which still goes to .snakemake/log."""

import logging
import sys
import time
from typing import Any, Self

from tqdm import tqdm

from cgm_pipeline.output import printable
from cgm_pipeline.workflow.internals import screen_handler

NOTHING_TO_DO = "Nothing to be done"  # as Snakemake says it
SECONDS_BETWEEN_LINES = 5  # where no bar can be drawn


class QuietTerminal:
    """Watches Snakemake's logger.

    What it says before any job starts is held back, and shown after all if none ever does: that is
    the answer to --dry-run, --unlock and the like.
    """

    def __init__(self, logger: logging.Logger, muted: bool) -> None:
        self._logger, self._muted = logger, muted
        self._held: list[str] = []
        self._screen: logging.Handler | None = None
        self._bar: tqdm | None = None
        self._doing, self._failed_rule, self._idle = "", "", False
        self._done, self._total, self._last_line = 0, 0, 0.0

    @property
    def is_up_to_date(self) -> bool:
        """Snakemake ran jobs or found none to run, as opposed to answering a question."""
        return self._bar is not None or self._idle

    def __enter__(self) -> Self:
        self._logger.addFilter(self._watch)
        return self

    def __exit__(self, raised: type[BaseException] | None, *_: object) -> None:
        self._logger.removeFilter(self._watch)
        if self._bar is not None:
            self._bar.close()
        elif self._muted and raised is not SystemExit:  # which carries a message of ours
            for text in [f"{NOTHING_TO_DO}."] if self._idle else self._held:
                print(text, file=sys.stderr)
        # `check` fails only to say that no patient succeeded.
        if self._muted and self._failed_rule not in ("", "check"):
            hint = "Run again to resume; --verbose shows Snakemake's log."
            print(
                f"Stopped, because a job of rule {self._failed_rule} failed. {hint}",
                file=sys.stderr,
            )

    def _watch(self, record: Any) -> bool:
        if (handler := screen_handler(self._logger)) and handler is not self._screen:
            self._screen = handler
            handler.addFilter(self._is_shown)
        event = getattr(record, "event", None)
        if event == "job_started" and self._bar is None:
            off = None if self._muted else True  # None: only on a terminal
            layout = "{bar:20} {n_fmt} of {total_fmt} jobs, {elapsed}  {desc}"
            self._bar = tqdm(total=self._total, bar_format=layout, disable=off, leave=False)
        elif event == "job_info":
            self._doing = printable(str(record.rule_msg or record.rule_name))
            self._show_progress()
        elif event == "run_info":
            self._total = getattr(record, "stats", {}).get("total", self._total)
        elif event == "progress":
            self._done, self._total = record.done, record.total
            self._show_progress()
        elif event in ("job_error", "group_error"):
            self._failed_rule = self._failed_rule or getattr(record, "rule_name", "of a group")
        self._idle |= str(record.msg).startswith(NOTHING_TO_DO)
        return True

    def _is_shown(self, record: logging.LogRecord) -> bool:
        if not self._muted:
            return True
        if record.levelno >= logging.WARNING:
            # A job that fails has given its own message; Snakemake would add its whole command.
            return not self._failed_rule and "CalledProcessError" not in str(record.msg)
        if self._bar is None and self._screen:
            self._held.append(self._screen.format(record))
        return False

    def _show_progress(self) -> None:
        if self._bar is None or not self._muted:
            return
        if not self._bar.disable:
            self._bar.n, self._bar.total = self._done, max(self._total, self._done)
            self._bar.set_description_str(self._doing)
        elif time.monotonic() - self._last_line > SECONDS_BETWEEN_LINES:
            self._last_line = time.monotonic()
            print(f"[{self._done} of {self._total} jobs] {self._doing}", file=sys.stderr)
