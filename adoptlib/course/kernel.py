"""A Jupyter kernel in a temporary folder, whose every request has a time limit."""

from __future__ import annotations

import contextlib
import json
import os
import queue
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager

GRACE = 5.0  # seconds in which code must heed an interrupt


class Interrupted(Exception):
    """The code ran out of time. The kernel lives, and keeps its variables."""


class Lost(Exception):
    """The kernel has died, or no longer answers."""


class Kernel:
    """Runs code for its effects alone: output is not even received."""

    def __init__(self, manager: KernelManager, client: Any) -> None:
        self._manager, self._client = manager, client

    def run(self, code: str, seconds: float, silent: bool = False) -> dict[str, Any]:
        """Return the reply's content. An error in the code is no error here."""
        self._client.execute(code, silent=silent, allow_stdin=False, stop_on_error=False)
        if reply := self._reply(seconds):
            return reply
        self._manager.interrupt_kernel()
        late = f"was stopped at the time limit of {seconds:g} s"
        raise Interrupted(late) if self._reply(GRACE) else Lost(late)

    def call(self, function: str, *arguments: str, seconds: float) -> Any:
        """Return what a function of `worker` sends, or None if it fails."""
        code = f"from adoptlib.course import worker as _adoptlib; _adoptlib.{function}"
        reply = self.run(f"{code}(*{arguments!r})", seconds, silent=True)
        sent = [p["json"] for p in reply.get("payload", ()) if p["source"] == "adoptlib"]
        return json.loads(sent[0]) if sent else None

    def _reply(self, seconds: float) -> dict[str, Any] | None:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            with contextlib.suppress(queue.Empty):
                return self._client.get_shell_msg(timeout=0.2)["content"]
            if not self._manager.is_alive():
                raise Lost("killed the kernel")
        return None


@contextlib.contextmanager
def started() -> Iterator[Kernel]:
    """Start a kernel of this Python, offline. Afterwards kill it, and what it started."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
        work, temp = Path(temporary, "work"), Path(temporary, "temp")
        work.mkdir()
        temp.mkdir()
        settings = {"ADOPTLIB_OFFLINE": "1", "PYTHONUTF8": "1"}
        settings |= dict.fromkeys(("TMPDIR", "IPYTHONDIR"), str(temp))
        manager: Any = KernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        quiet = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
        manager.start_kernel(cwd=str(work), env=os.environ | settings, **quiet)
        client = manager.client()
        try:
            client.start_channels(iopub=False, stdin=False, hb=False, control=False)
            yield Kernel(manager, client)
        finally:
            with contextlib.suppress(psutil.Error):
                for child in psutil.Process(manager.provisioner.pid).children(True):
                    with contextlib.suppress(psutil.Error):
                        child.kill()
            manager.shutdown_kernel(now=True)
            client.stop_channels()
