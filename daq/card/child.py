"""The parent's end of the capture process: start it, talk to it with time limits, kill it."""

import contextlib
import json
import queue
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

from daq.backlog import TICK_S
from daq.source import DaqError

# Only the interpreter's start: a virus scanner or a busy machine can make that slow.
START_S = 30.0
# Windows takes many seconds to list its devices, and macOS waits for the microphone prompt.
ANSWER_S = 4.0 if sys.platform == "linux" else 20.0
# A process stuck inside a driver can outlast SIGKILL; closing must not wait for it.
REAP_S = 1.0
# The child does the buffering, and knows when it overflows; this queue only hands over.
QUEUED_REPLIES = 16

JsonObject = dict[str, Any]


class Child:
    """A running `capture.py`."""

    def __init__(self) -> None:
        # In a group of its own, the child does not get the terminal's Ctrl-C.
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", str(Path(__file__).with_name("capture.py"))],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,  # ALSA and JACK print pages about absent devices.
                start_new_session=True,
                creationflags=flags,
            )
        except OSError as error:
            raise DaqError(
                f"Cannot start the sound capture process: {error}. Close some programs and retry."
            ) from error
        self._replies: queue.Queue[JsonObject | None] = queue.Queue(maxsize=QUEUED_REPLIES)
        self._killed = threading.Event()
        threading.Thread(target=self._read, name="sound card pipe", daemon=True).start()

    def ask(self, request: JsonObject) -> JsonObject:
        assert self._process.stdin
        with contextlib.suppress(OSError):  # A dead child shows in the reply.
            self._process.stdin.write(json.dumps(request).encode() + b"\n")
            self._process.stdin.flush()
        return self.reply()

    def reply(self, *, within_s: float = ANSWER_S) -> JsonObject:
        """The next message, or a DaqError if the child hangs or has died."""
        for _ in range(round(within_s / TICK_S)):
            with contextlib.suppress(queue.Empty):
                if message := self._replies.get(timeout=TICK_S):
                    return message
                raise DaqError(
                    "The sound driver crashed. Plug the card in again, or restart the computer."
                )
        raise DaqError(
            "The sound system does not answer: the card or the sound server has frozen. "
            "Plug the card in again, or restart the sound server or the computer."
        )

    def receive(self) -> JsonObject | None:
        """The next message however long it takes, or None once the child has ended."""
        while not self._killed.is_set():
            with contextlib.suppress(queue.Empty):
                return self._replies.get(timeout=TICK_S)
        return None

    def kill(self) -> None:
        assert self._process.stdin
        self._killed.set()
        self._process.kill()
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(REAP_S)

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe:
            while (line := pipe.readline()).endswith(b"\n"):
                try:
                    message = json.loads(line)
                    size = message["size"]
                except (ValueError, TypeError, KeyError):
                    continue  # A start-up hook of the interpreter printed something.
                message["samples"] = pipe.read(size)
                if len(message["samples"]) == size:
                    self._deliver(message)
        self._deliver(None)

    def _deliver(self, message: JsonObject | None) -> None:
        while not self._killed.is_set():
            with contextlib.suppress(queue.Full):
                self._replies.put(message, timeout=TICK_S)
                return
