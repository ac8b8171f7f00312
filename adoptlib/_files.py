"""The one way to write a file: it appears whole, or not at all."""

from __future__ import annotations

import contextlib
import errno
import os
import shutil
import time
import uuid
from pathlib import Path

# A draft's name. It is hidden, and short whatever the length of the file's own.
_DRAFT = ".adoptlib-draft-{}"
_DRAFT_LIFE = 600  # seconds; a younger draft may belong to a run that is still going


def write(
    path: str | os.PathLike[str],
    content: bytes,
    *,
    overwrite: bool = True,
    parents: bool = False,
) -> None:
    """Write ``content`` to ``path``. After any failure, what was there is still there.

    The content goes to a draft in the same folder, and then takes the file's name. The
    folder must exist, unless ``parents`` is true. A link is followed, and a file that is
    replaced keeps its permissions.

    Raises
    ------
    FileExistsError
        If the file exists, and ``overwrite`` is false.
    OSError
        If it can't be written. The error's ``filename`` is ``path``.
    """
    file = Path(path).expanduser()
    if parents:
        file.parent.mkdir(parents=True, exist_ok=True)
    try:
        if file.exists() and not overwrite:
            raise _error(errno.EEXIST)
        if file.exists() and not os.access(file, os.W_OK):
            raise _error(errno.EACCES)  # a rename would not heed a read-only file
        if file.exists() and not file.is_file():
            file.write_bytes(content)  # a pipe or a device must stay what it is
        else:
            _write_by_draft(Path(os.path.realpath(file)), content, overwrite)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def is_hidden(file: Path, root: Path) -> bool:
    """Say whether a file, or a folder between ``root`` and it, is named with a leading dot."""
    return any(part.startswith(".") for part in file.relative_to(root).parts)


def _write_by_draft(file: Path, content: bytes, overwrite: bool) -> None:
    _remove_dead_drafts(file.parent)
    draft = file.with_name(_DRAFT.format(uuid.uuid4().hex))
    try:
        with draft.open("xb") as stream:
            _copy_permissions(file, draft)  # first, since the content may be private
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())  # or a power cut could leave the name on no content
        if overwrite:
            draft.replace(file)
        else:
            _take_free_name(draft, file)
    finally:
        draft.unlink(missing_ok=True)


def _copy_permissions(file: Path, draft: Path) -> None:
    """Do what can be done: there may be no such file, or no permissions on this disk."""
    with contextlib.suppress(OSError):
        shutil.copymode(file, draft)
        if hasattr(os, "chown"):
            os.chown(draft, -1, file.stat().st_gid)
            os.chown(draft, file.stat().st_uid, -1)


def _take_free_name(draft: Path, file: Path) -> None:
    """Give the draft the file's name, unless another program has just taken it."""
    try:
        os.link(draft, file)
    except OSError:  # the name is taken, or this disk has no hard links
        if file.exists():
            raise _error(errno.EEXIST) from None
        draft.rename(file)


def _remove_dead_drafts(folder: Path) -> None:
    """Remove the drafts of runs that were killed outright, and so could not."""
    for draft in folder.glob(_DRAFT.format("?" * 32)):
        with contextlib.suppress(OSError):
            if time.time() - draft.stat().st_mtime > _DRAFT_LIFE:
                draft.unlink()


def _error(number: int) -> OSError:
    return OSError(number, os.strerror(number))
