"""A student's kernel, in a temporary folder, whose every request has a time limit."""

from __future__ import annotations

import asyncio
import contextlib
import json
import math
import os
import tempfile
from collections.abc import Iterator
from subprocess import DEVNULL
from typing import Any

import psutil
from nbclient import NotebookClient
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbclient.util import run_sync
from nbformat.v4 import new_code_cell, new_notebook

from adoptlib import _kernel

GRACE = 5  # seconds in which code must heed an interrupt


class Interrupted(Exception):
    """The code ran out of time. The kernel lives, and keeps its variables."""


class Lost(Exception):
    """The kernel has died, or no longer answers."""


class Kernel(NotebookClient):
    """Runs code for its effects alone."""

    km: Any

    def start_new_kernel_client(self) -> None:  # type: ignore[override]
        """Connect without nbclient's wait for the channel of outputs. Requests just queue."""
        self.kc = self.km.client()
        self.kc.start_channels(stdin=False, hb=False)  # so `input` fails at once

    def process_message(self, *_: Any, **__: Any) -> None:
        """Drop every output, since an endless loop's would fill the memory."""

    @run_sync
    async def run(self, code: str, seconds: float, history: bool = True) -> dict[str, Any]:
        """Return the reply's content. An error in the code is no error here."""
        reply: dict[str, Any] = {}
        self.on_cell_executed = lambda execute_reply, **_: reply.update(
            execute_reply["content"]
        )
        self.timeout = math.ceil(seconds) + GRACE
        cell = asyncio.create_task(
            self.async_execute_cell(new_code_cell(code), 0, store_history=history)
        )
        # nbclient could interrupt too, but would then wait for ever on code that ignores it.
        _, overdue = await asyncio.wait([cell], timeout=seconds)
        if overdue:
            await self.km.interrupt_kernel()
        late = f"was stopped at the time limit of {seconds:g} s"
        try:
            await cell
        except CellTimeoutError:
            raise Lost(late) from None
        except DeadKernelError:
            raise Lost("killed the kernel") from None
        if overdue:
            raise Interrupted(late)
        return reply

    def call(self, function: str, *arguments: str, seconds: float) -> Any:
        """Return what a function of `worker` sends, or None if it fails."""
        code = f"from adoptlib.course import worker as _adoptlib; _adoptlib.{function}"
        reply = self.run(f"{code}(*{arguments!r})", seconds, history=False)
        for payload in reply.get("payload", ()):
            if payload["source"] == "adoptlib":
                return json.loads(payload["json"])
        return None

    def kill(self) -> None:
        """End the kernel at once, with every process that it started."""
        with contextlib.suppress(psutil.Error):
            for child in psutil.Process(self.km.provisioner.pid).children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    child.kill()
        run_sync(self.km.shutdown_kernel)(now=True)


@contextlib.contextmanager
def started() -> Iterator[Kernel]:
    """Start a kernel, offline. Afterwards kill it, and remove what it wrote."""
    kernel = Kernel(
        new_notebook(cells=[new_code_cell()]),  # the place of each cell in turn
        allow_errors=True,
        iopub_timeout=0,  # no output is waited for
        extra_arguments=["--IPKernelApp.outstream_class=None"],  # `print` goes to DEVNULL
    )
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temp:
        work = tempfile.mkdtemp(dir=temp)
        settings = {
            "ADOPTLIB_OFFLINE": "1",
            "PYTHONUTF8": "1",
            "PYTHONIOENCODING": "utf-8:replace",  # so that any text can be printed
            "TMPDIR": temp,
            "IPYTHONDIR": temp,
        }
        with _kernel.started(
            kernel, cwd=work, env=os.environ | settings, stdout=DEVNULL, stderr=DEVNULL
        ):
            try:
                yield kernel
            finally:
                kernel.kill()
