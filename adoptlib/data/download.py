"""Get a file over HTTP from a host that may throttle, stall or drop the connection."""

from __future__ import annotations

import contextlib
import hashlib
import time
from urllib.parse import urlsplit

import requests
from urllib3.exceptions import InvalidHeader, MaxRetryError
from urllib3.util import Retry

TIMEOUT = (3.5, 10.0)  # seconds to connect, and of silence once connected
PAUSES = (0.5, 1.0, 2.0, 4.0, 8.0)  # before each further try of one file
PATIENCE = 300.0  # the most that one file's pauses may add up to
GRACE = 2.0  # how long to try a host to which we have never connected
_PASSING = (408, 429, 500, 502, 503, 504)

# By host: True once it has answered, and False if it has let a file's tries pass in silence.
_answers: dict[str, bool] = {}
_not_before: dict[str, float] = {}  # by host, the time until which it has asked us to wait


class Downloader(requests.Session):
    """A connection that is kept alive for the files of one set."""

    def fetch(self, url: str, sha256: str) -> bytes:
        """Return the content that has this hash, or raise an OSError that names the cause.

        That is a ConnectionError if the host has never been reached.
        """
        host, started = urlsplit(url).netloc, time.monotonic()
        pauses = list(PAUSES if _answers.get(host, True) else ())
        if (asked := _not_before.get(host, started) - started) > PATIENCE:
            raise OSError(f"the host asks us to wait {asked:.0f} s")
        if (waited := max(asked, 0.0)) > 0:
            print(f"\nWaiting {waited:.0f} s, as {host} asked.", flush=True)
            time.sleep(waited)
        while True:
            asked, connected = 0.0, True
            try:
                response = self.get(url, timeout=TIMEOUT)
            except (requests.RequestException, ValueError) as error:  # or a bad redirect
                reason = error.args[0] if error.args else error
                connected = not isinstance(reason, MaxRetryError)
                cause = str(getattr(reason, "reason", reason))
            else:
                _answers[host] = True
                if hashlib.sha256(response.content).hexdigest() == sha256:
                    return response.content
                asked = _retry_after(response)
                _not_before[host] = time.monotonic() + asked
                cause = (
                    "its hash is wrong" if response.ok else f"HTTP {response.status_code}"
                )
                if not (response.ok or asked or response.status_code in _PASSING):
                    raise OSError(cause)
            if not pauses:
                break
            # A limit on requests often runs by the minute, and may not say so.
            slower = 10 if cause == "HTTP 429" and not asked else 1
            pause = max(pauses.pop(0) * slower, asked)
            if waited + pause > PATIENCE:
                break
            if not (connected or host in _answers) and (
                time.monotonic() - started + pause > GRACE
            ):
                break
            if pause > GRACE:
                print(f"\n{host}: {cause}. Trying again in {pause:.0f} s.", flush=True)
            waited += pause
            time.sleep(pause)
        if not (connected or _answers.get(host)):
            raise ConnectionError(f"no connection: {cause}")
        _answers.setdefault(host, False)
        raise OSError(cause + f", and it asks us to wait {asked:.0f} s" * bool(asked))


def _retry_after(response: requests.Response) -> float:
    """Return the seconds that the host asks us to wait, given as a number or as a date."""
    with contextlib.suppress(InvalidHeader, ValueError, OverflowError):
        return Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    return 0.0
