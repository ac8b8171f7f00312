"""Find, download and verify the files of a real data set."""

from __future__ import annotations

import hashlib
import io
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import platformdirs

from adoptlib._files import write


class UnavailableError(ValueError):
    """A data set is not on this computer and cannot be downloaded now."""


class OfflineError(UnavailableError):
    """Nothing can be downloaded now, so it is no use trying another data set."""


@dataclass(frozen=True)
class Source:
    """The files of a data set: their folder's name, origin, terms and SHA-256 by name."""

    folder: str
    url: str
    terms: str
    hashes: Mapping[str, str]


def cache_folder() -> Path:
    """Return the folder for downloads and parsed tables."""
    chosen = os.environ.get("ADOPTLIB_CACHE")
    return Path(chosen or platformdirs.user_cache_dir("adoptlib")).expanduser()


def offline() -> bool:
    """Say whether ADOPTLIB_OFFLINE forbids downloads."""
    return os.environ.get("ADOPTLIB_OFFLINE", "").lower() not in ("", "0", "false", "no")


def find(source: Source) -> dict[str, Path]:
    """Return the files that are in ADOPTLIB_DATA or, failing that, in the cache."""
    found: dict[str, Path] = {}
    for root in filter(None, (str(cache_folder()), os.environ.get("ADOPTLIB_DATA"))):
        folder = Path(root, source.folder).expanduser()
        if os.path.isdir(folder):
            for name in source.hashes.keys() & os.listdir(folder):
                found[name] = folder / name
    return found


def fetch(source: Source) -> list[Path]:
    """Return the path of every file, after downloading those that are missing."""
    found = find(source)
    missing = [name for name in source.hashes if name not in found]
    if missing:
        _download(source, missing)
        found = find(source)
    return [found[name] for name in source.hashes]


def read_verified(source: Source, path: Path) -> bytes:
    """Return a file's content, which must have the published hash."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise ValueError(f"Cannot read {path}: {error.strerror}.") from None
    if hashlib.sha256(content).hexdigest() != source.hashes[path.name]:
        raise ValueError(
            f"{path} is damaged, incomplete or re-saved: its SHA-256 is not the published "
            "one. Restore it, or delete it and load the data again to download a fresh "
            "copy."
        )
    return content


def tables(source: Source, *dates: str) -> list[pd.DataFrame]:
    """Return the CSV files of a data set, each indexed by its own column of `dates`."""
    contents = [io.BytesIO(read_verified(source, path)) for path in fetch(source)]
    return [
        pd.read_csv(content, index_col=date, parse_dates=True)
        for content, date in zip(contents, dates, strict=True)
    ]


def _download(source: Source, names: list[str]) -> None:
    """Download into the cache. A file gets its name only once its hash is right."""
    remedy = (
        f'put the files in a folder "{source.folder}" and set ADOPTLIB_DATA to its parent'
    )
    if offline():
        raise OfflineError(
            f"The {source.folder} data is not at hand ({len(names)} of "
            f"{len(source.hashes)} files missing, first {names[0]}) and ADOPTLIB_OFFLINE "
            f'forbids downloads. Unset it, or {remedy}. load("simulated") needs no files.'
        )
    from tqdm import tqdm

    from adoptlib.data.download import Downloader, HostError

    folder = cache_folder() / source.folder
    print(f"Downloading {len(names)} file(s) from {source.url} to {folder}.", flush=True)
    print(source.terms, flush=True)
    try:
        with (
            Downloader() as downloader,
            tqdm(names, desc=source.folder, unit="file", leave=False) as progress,
        ):
            for name in progress:
                content = downloader.fetch(source.url + name, source.hashes[name])
                write(folder / name, content, parents=True)
    except OSError as error:
        if error.errno:  # the system's own, and so about the disk
            raise UnavailableError(
                f"Cannot write to {folder}: {error.strerror}. Set ADOPTLIB_CACHE to another "
                f"folder, or {remedy}."
            ) from None
        kind = OfflineError if isinstance(error, HostError) else UnavailableError
        raise kind(
            f"Could not download {name} from {source.url} ({error}). "
            f"Try again, which keeps the files already fetched, or {remedy}."
        ) from None
