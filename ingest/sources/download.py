"""Getting a source's files from its address."""

import json
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

from ingest.base.dates import today
from ingest.base.errors import DataError, FileError, UsageError
from ingest.fetch.git import without_secrets
from ingest.sources.http import Client
from ingest.sources.socrata import Dataset
from ingest.sources.source import Socrata, Source

_SOCRATA_FILES = ("/api/v3/views/", "/api/views/")
"""Where a portal serves a data set as one file. The token is for no other file."""


@dataclass(frozen=True)
class Download:
    origin: str
    as_of: date
    path: Path | None = None
    """None if the server said that nothing has changed."""
    validators: str | None = None


class Downloader:
    """Downloads into a folder. `earlier(origin)` gives the validators of the last download."""

    def __init__(self, folder: Path, earlier: Callable[[str], str | None]) -> None:
        self._folder, self._earlier = folder, earlier

    def _is_unchanged(self, client: Client, url: str) -> bool:
        if without_secrets(url) != url:  # stored validators have no credentials to ask with
            return False
        return client.is_unchanged(json.loads(self._earlier(url) or "[]"))

    def _file(self, client: Client, url: str, as_of: date) -> Download:
        origin = without_secrets(url)
        if self._is_unchanged(client, url):
            return Download(origin, as_of)
        name = PurePosixPath(urlsplit(url).path).name
        reply = client.get(url, f"Downloading {name}")
        path = self._folder / (
            "".join(c for c in name if c.isalnum() or c in "._-")[-100:] + ".dat"
        )
        path.write_bytes(reply.body)
        return Download(origin, as_of, path, json.dumps([reply.validator]))

    def _rows(
        self, client: Client, source: Source, socrata: Socrata, url: str, as_of: date
    ) -> Download:
        if self._is_unchanged(client, url):
            return Download(without_secrets(url), as_of)
        dataset, path = Dataset(client, url, socrata.where), self._folder / "rows.csv"
        choose = socrata.choose_columns
        dataset.download(choose(dataset.columns()) if choose else source.columns, path)
        return Download(without_secrets(url), as_of, path, json.dumps(dataset.validators))

    def _socrata(
        self, source: Source, socrata: Socrata, url: str, as_of: date, is_past: bool
    ) -> Download:
        base, is_resource, _ = url.partition("/resource/")
        base = base.rstrip("/")
        with closing(Client(url, is_socrata=True)) as client:
            if is_past:
                index = Dataset(client, f"{base}/resource/{socrata.archive}.json")
                day, link = index.archived(as_of)
                return self._file(client, link, day)
            if not is_resource:
                url = f"{base}/resource/{socrata.dataset}.json"
            return self._rows(client, source, socrata, url, as_of)

    def get(self, source: Source, url: str | None, as_of: date | None) -> list[Download]:
        """`url` may be a host or folder laid out as the default one is, a data set, or a file."""
        url = url or (source.socrata.host if source.socrata else source.folder_url)
        if url is None:
            raise UsageError(
                f"{source.name} has no address to download from. {source.by_hand}, then run "
                f"`ingest pull {source.name} --file FILE`."
            )
        if not url.lower().startswith(("http://", "https://")):
            raise UsageError("--url takes an http or https address. For a file, use --file.")
        address = urlsplit(url).path
        is_file = "." in PurePosixPath(address).name and "/resource/" not in address
        is_past = as_of is not None and as_of < today()
        if is_past and (is_file or not (source.socrata and source.socrata.archive)):
            raise UsageError(
                f"{'That address' if is_file else source.name} has no archive, so today's data "
                f"cannot stand for {as_of}. With a file saved then, use --file FILE --as-of "
                f"{as_of}."
            )
        day = as_of or today()
        try:
            if source.socrata and not is_file:
                return [self._socrata(source, source.socrata, url, day, is_past)]
            names = [] if is_file else source.file_names
            is_socrata = bool(source.socrata) and address.startswith(_SOCRATA_FILES)
            with closing(Client(url, is_socrata)) as client:
                urls = [f"{url.rstrip('/')}/{name}" for name in names] or [url]
                return [self._file(client, each, day) for each in urls]
        except FileError as error:
            raise DataError(f"{without_secrets(url)}: {error.cause}") from error
