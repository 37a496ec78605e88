"""Progress and time left, on standard error, for jobs that last long enough to need it."""

import sys
import time
from datetime import timedelta
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    import rich.progress

_BAR_AFTER_SECONDS = 0.5
_LINE_EVERY_SECONDS = 10.0


class Progress:
    """A bar at a terminal; elsewhere a line now and then, which suits a log."""

    def __init__(self, activity: str, total: int, wanted: bool | None) -> None:
        self._activity, self._total, self._done = activity, max(total, 1), 0
        self._shown = self.is_shown(wanted)
        self._began = self._last_line = time.monotonic()
        self._bar: rich.progress.Progress | None = None

    @staticmethod
    def is_shown(wanted: bool | None) -> bool:
        return _at_terminal() if wanted is None else wanted

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.stop()

    def advance(self, amount: int) -> None:
        self._done += amount
        now = time.monotonic()
        if self._bar is not None:
            self._bar.update(self._bar.task_ids[0], completed=self._done)
        elif not self._shown or not 0 < self._done < self._total:
            return
        elif _at_terminal():
            if now - self._began > _BAR_AFTER_SECONDS:
                self._bar = self._start_bar()
        elif now - self._last_line > _LINE_EVERY_SECONDS:
            self._last_line = now
            share = self._done / self._total
            left = timedelta(seconds=round((now - self._began) * (1 - share) / share))
            print(f"{self._activity}: {share:.0%}, about {left} left", file=sys.stderr, flush=True)

    def _start_bar(self) -> "rich.progress.Progress":
        import rich.console
        import rich.progress

        console = rich.console.Console(stderr=True)
        bar = rich.progress.Progress(console=console, transient=True, redirect_stdout=False)
        bar.add_task(self._activity, total=self._total, completed=self._done)
        bar.start()
        return bar


def _at_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()
