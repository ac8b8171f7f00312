"""The one way to start a Jupyter kernel. It needs the `book` or the `course` extra."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

_LONGEST_FOLDER = 80  # for sockets, whose whole path may have only about 100 characters


@contextmanager
def started(client: NotebookClient, **process: Any) -> Iterator[None]:
    """Give ``client`` a kernel of this very Python, whatever the user's default is.

    ``process`` has options of `subprocess.Popen`, such as ``cwd`` and ``env``.
    """
    client.km = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    with tempfile.TemporaryDirectory() as sockets:
        # Kernels that start side by side could race for a port. Windows has only ports.
        if os.name != "nt" and len(sockets) < _LONGEST_FOLDER:
            client.km.transport = "ipc"
            client.km.ip = os.path.join(sockets, "kernel")
        with client.setup_kernel(**process):
            yield
