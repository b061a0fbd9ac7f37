"""One task at a time on a thread of its own, which never waits for a page."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from rotorbal.errors import RotorbalError
from rotorbal.messages import ON_WAIT
from rotorbal.screen.responses import FailureView, Live, TaskView

# Opening a serial board tries each baud rate in turn, and cannot be hurried.
_CLOSE_WAIT_S = 10.0


class Cancelled(Exception):
    """Raised inside a task to end it without a result."""


@dataclass(eq=False)
class Task:
    """`shown` is replaced whole and never changed, so that any thread may read it."""

    view: TaskView
    shown: Live = field(default_factory=Live)
    finish: threading.Event = field(default_factory=threading.Event)
    cancel: threading.Event = field(default_factory=threading.Event)

    @property
    def kind(self) -> str:
        return self.view.kind

    @property
    def job(self) -> str:
        return self.view.job

    def show(self, latest: Live) -> None:
        if self.cancel.is_set():
            raise Cancelled
        self.shown = latest

    def show_waiting(self, words: str) -> None:
        self.show(self.shown.model_copy(update={"waiting": words}))


class Worker:
    """A watch gives way to any other task; a run, a sweep or a check to none."""

    def __init__(self, explain: Callable[[Exception], str]) -> None:
        self._explain = explain
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self.task: Task | None = None
        self.failure: FailureView | None = None

    def start(self, task: Task, work: Callable[[Task], None]) -> None:
        with self._lock:
            if current := self.task:
                if task.kind == "watch":
                    return
                if current.kind != "watch" and not current.cancel.is_set():
                    raise RotorbalError(
                        f"A measurement of {current.job} is under way. Wait for it, or cancel it."
                    )
                current.cancel.set()
            if task.kind != "watch":
                self.failure = None
            self.task = task
            self._thread = threading.Thread(
                target=self._work, args=(task, work, self._thread), daemon=True
            )
            self._thread.start()

    def stop(self, *, keep: bool) -> None:
        """End the task, with the result so far if `keep`."""
        if task := self.task:
            (task.finish if keep else task.cancel).set()

    def close(self) -> None:
        self.stop(keep=False)
        if self._thread:
            self._thread.join(_CLOSE_WAIT_S)

    def _work(
        self, task: Task, work: Callable[[Task], None], before: threading.Thread | None
    ) -> None:
        if before:
            before.join()  # it must have let go of the device
        ON_WAIT.set(task.show_waiting)
        try:
            work(task)
        except Cancelled as cancelled:
            if (kept := getattr(cancelled, "__notes__", ())) and self.task is task:
                message = self._explain(RotorbalError(" ".join(["Cancelled.", *kept])))
                self.failure = FailureView(**task.view.model_dump(), message=message)
        except Exception as error:
            self.failure = FailureView(**task.view.model_dump(), message=self._explain(error))
        finally:
            with self._lock:
                if self.task is task:
                    self.task = None
