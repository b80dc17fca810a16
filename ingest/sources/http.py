"""HTTP with time-outs, bounded retries, and a token that stays with its host."""

import os
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter
from urllib3.util import Retry

from ingest.base.errors import DataError
from ingest.base.limits import MAX_FILE_BYTES
from ingest.base.progress import progress
from ingest.base.version import __version__
from ingest.fetch.git import without_secrets

TIMEOUT = (5, 90)  # seconds to connect, and between bytes
RETRIES = 6
BACKOFF = 0.25
LONGEST_WAIT = 120
TOKEN_HEADER, TOKEN_VARIABLE = "X-App-Token", "SOCRATA_APP_TOKEN"
_ASK_AGAIN = frozenset({202, 429, 500, 502, 503, 504})


class _LongWaitError(Exception):
    """The server asks for a longer wait than a user would sit through."""

    def __init__(self, seconds: float, status: int) -> None:
        self.seconds, self.status = seconds, status


class _Retry(Retry):
    RETRY_AFTER_STATUS_CODES = _ASK_AGAIN

    def get_retry_after(self, response: Any) -> float | None:
        seconds = super().get_retry_after(response)
        if seconds and seconds > LONGEST_WAIT:
            raise _LongWaitError(seconds, response.status)
        return seconds


def _origin(url: str) -> tuple[str, str]:
    parts = urlsplit(url)
    return parts.scheme, parts.netloc.rpartition("@")[2].lower()


class _Session(requests.Session):
    def rebuild_auth(self, prepared_request: Any, response: Any) -> None:
        super().rebuild_auth(prepared_request, response)  # type: ignore[no-untyped-call]
        if _origin(prepared_request.url) != _origin(response.request.url):
            prepared_request.headers.pop(TOKEN_HEADER, None)


@dataclass(frozen=True)
class Reply:
    url: str
    body: bytes
    headers: Mapping[str, str]

    @property
    def validator(self) -> dict[str, str]:
        """What lets a later run ask whether this reply has changed."""
        pairs = {"If-None-Match": "ETag", "If-Modified-Since": "Last-Modified"}
        found = {ask: self.headers[told] for ask, told in pairs.items() if told in self.headers}
        return found | {"url": without_secrets(self.url)}


class Client:
    """A session for one address. With `is_socrata`, the user's token goes to that host alone."""

    def __init__(self, url: str, is_socrata: bool = False) -> None:
        self._home, self._is_socrata = _origin(url), is_socrata
        self._token = os.environ.get(TOKEN_VARIABLE, "").strip() if is_socrata else ""
        self._session = _Session()
        self._session.headers["User-Agent"] = f"hubscore/{__version__}"
        retry = _Retry(
            total=RETRIES,
            connect=2,
            backoff_factor=BACKOFF,
            status_forcelist=_ASK_AGAIN,
            raise_on_status=False,
        )
        for scheme in ("http://", "https://"):
            self._session.mount(scheme, HTTPAdapter(max_retries=retry))

    def close(self) -> None:
        self._session.close()

    def _failure(self, url: str, cause: str) -> DataError:
        message = without_secrets(
            f"Cannot download {url.partition('?')[0]}: {cause}. Nothing was stored. Try again "
            "later, or download the file yourself and use --file."
        )
        return DataError(message.replace(self._token, "...") if self._token else message)

    def _advice(self, status: int, url: str) -> str | None:
        """What a refusal has to do with the token, if anything."""
        if not self._is_socrata or _origin(url) != self._home:
            return None
        if status == 429 and self._token:
            return f"it throttles even with the {TOKEN_VARIABLE} that was sent"
        if status == 429:
            return f"no token was sent, so set {TOKEN_VARIABLE} for a higher limit"
        if status in (401, 403) and self._token:
            return f"check {TOKEN_VARIABLE}"
        if status in (401, 403):
            return f"no token was sent, and version 3 addresses need one, so set {TOKEN_VARIABLE}"
        return None

    def _open(self, url: str, headers: Mapping[str, str]) -> requests.Response:
        if self._token and _origin(url) == self._home:
            headers = {**headers, TOKEN_HEADER: self._token}
        try:
            return self._session.get(url, headers=headers, timeout=TIMEOUT, stream=True)
        except _LongWaitError as wait:
            cause = f"the server asks for a wait of {wait.seconds:.0f} s"
            advice = self._advice(wait.status, url)
            raise self._failure(url, f"{cause}; {advice}" if advice else cause) from None
        except (requests.RequestException, ValueError) as error:
            # The library's message may quote the request's headers, so give only its kind.
            cause = f"the server could not be reached, or gave no answer ({type(error).__name__})"
            raise self._failure(url, cause) from None

    def _body(self, response: requests.Response, url: str, label: str | None) -> bytes:
        body = bytearray()
        size = response.headers.get("Content-Length", "")
        with progress(label, int(size) if size.isdigit() else None) as advance:
            for chunk in response.iter_content(2**16):
                body += chunk
                advance(len(chunk))
                if len(body) > MAX_FILE_BYTES:
                    raise self._failure(url, f"it is over the limit of {MAX_FILE_BYTES >> 20} MB")
        return bytes(body)

    def get(self, url: str, label: str | None = None) -> Reply:
        """Download a whole reply. `label` names a progress bar for it."""
        for attempt in range(RETRIES + 1):  # urllib3 does not retry a body that breaks off
            with self._open(url, {}) as response:
                if response.status_code != 200:
                    advice = self._advice(response.status_code, response.url)
                    raise self._failure(url, _refusal(response, advice))
                if _is_stale(response):  # the next request may reach another replica
                    since = response.headers.get(
                        "X-SODA2-Secondary-Last-Modified", "an unknown date"
                    )
                    cause = f"the server has only a stale copy, from {since[:40]}"
                else:
                    try:
                        return Reply(url, self._body(response, url, label), response.headers)
                    except requests.RequestException:
                        cause = "the reply was cut off each time"
            time.sleep(BACKOFF * 2**attempt * (attempt < RETRIES))
        raise self._failure(url, cause)

    def is_unchanged(self, validators: list[dict[str, str]]) -> bool:
        """Whether the server says that none of some earlier replies has changed."""
        for validator in validators:
            conditions = {name: value for name, value in validator.items() if name != "url"}
            if "If-None-Match" in conditions:  # exact, where a time is only good to the second
                conditions.pop("If-Modified-Since", None)
            if not conditions:
                return False
            with self._open(validator["url"], conditions) as response:
                if response.status_code != 304 or _is_stale(response):
                    return False
        return bool(validators)


def _is_stale(response: requests.Response) -> bool:
    """Socrata answers from replicas, and says so when one has fallen behind."""
    return response.headers.get("X-SODA2-Data-Out-Of-Date", "").lower() == "true"


def _refusal(response: requests.Response, advice: str | None) -> str:
    cause = f"the server answered {response.status_code} {response.reason}"
    try:
        said = response.json()
        code = said.get("code") or said.get("errorCode")
        cause += f" ({f'{code}: ' if code else ''}{str(said['message'])[:500]})"
    except (ValueError, KeyError, AttributeError, requests.RequestException):
        pass
    return f"{cause}; {advice}" if advice else cause
