"""A client for Socrata's row API."""

import csv
import io
import json
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from ingest.base.dates import DateReader
from ingest.base.errors import DataError, FileError
from ingest.base.progress import progress
from ingest.sources.http import Client, Reply

PAGE_ROWS = 50_000
Rows = list[dict[str, Any]]


def _rows(reply: Reply) -> Rows:
    text = reply.body.decode("utf-8-sig", "replace").lstrip()
    if not text:
        raise FileError("the reply is empty. Try again later.")
    if text.startswith("<"):
        raise FileError("the reply is an HTML page, not data. Try again later.")
    try:
        if not text.startswith(("[", "{")) and urlsplit(reply.url).path.endswith(".csv"):
            rows: Any = list(csv.DictReader(io.StringIO(text), strict=True))
            if any(None in row or None in row.values() for row in rows):
                raise ValueError
        else:
            rows = json.loads(text)
    except (ValueError, csv.Error, RecursionError) as error:
        raise FileError("the reply is cut off or malformed. Try again later.") from error
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        said = rows.get("message") if isinstance(rows, dict) else None
        raise FileError(f"the reply is not rows but says: {str(said)[:200]}. Try again later.")
    return rows


class Dataset:
    """One data set, at an address such as https://HOST/resource/ID.json.

    Only the rows that meet `where`, and any `$where` in the address, are counted and downloaded.
    """

    def __init__(self, client: Client, url: str, where: str | None = None) -> None:
        self._client, self._url = client, url.partition("?")[0]
        self._query = dict(parse_qsl(urlsplit(url).query))
        if where:
            own = self._query.get("$where")
            self._query["$where"] = f"({own}) AND {where}" if own else where
        self.validators: list[dict[str, str]] = []

    def _get(self, **query: object) -> Reply:
        parameters = self._query | {f"${name}": value for name, value in query.items()}
        return self._client.get(f"{self._url}?{urlencode(parameters, safe='$:,()*')}")

    def _count(self) -> tuple[int, Reply]:
        reply = self._get(select="count(*)")
        try:
            return int(next(iter(_rows(reply)[0].values()))), reply
        except (IndexError, StopIteration, TypeError, ValueError) as error:
            raise FileError("the server did not give a row count. Check the address.") from error

    def columns(self) -> set[str]:
        reply = self._get(order=":id", limit=100)
        names = {name for row in _rows(reply) for name in row}
        return names.union(json.loads(reply.headers.get("X-SODA2-Fields", "[]")))

    def download(self, columns: Sequence[str], into: Path) -> None:
        """Write the columns to a CSV file, page by page. Refuse a short or shifting download."""
        expected, counted = self._count()
        if not expected and (where := self._query.get("$where")):
            raise FileError(f"no row has {where}. Download the data set, and use --file.")
        if not expected:
            raise FileError("the data set is empty. Try again later.")
        self.validators, modified = [counted.validator], set()
        received, seen = 0, set[str]()
        with (
            into.open("w", encoding="utf-8", errors="replace", newline="") as file,
            progress("Downloading rows", expected) as advance,
        ):
            writer = csv.DictWriter(file, columns, extrasaction="ignore")
            writer.writeheader()
            # A server may cap pages below the size asked for, so a short page is not the end.
            while received < expected:
                select = ",".join(columns)
                reply = self._get(select=select, order=":id", limit=PAGE_ROWS, offset=received)
                if not (page := _rows(reply)):
                    break
                writer.writerows(page)
                seen.update(name for row in page for name in row)
                received += len(page)
                advance(len(page))
                self.validators.append(reply.validator)
                modified.add(reply.headers.get("X-SODA2-Truth-Last-Modified"))
        after, _ = self._count()
        if after != expected or len(modified) > 1:
            raise FileError(
                f"the data set changed during the download ({expected:,} rows before, "
                f"{after:,} after). Nothing was stored; try again."
            )
        if received != expected:
            raise FileError(
                f"the download is {'short' if received < expected else 'too long'}: {received:,} "
                f"rows of {expected:,}. Nothing was stored; try again."
            )
        if absent := [name for name in columns if name not in seen]:
            raise FileError(f"no row has the column {', '.join(absent)}. It may have been renamed.")

    def archived(self, as_of: date) -> tuple[date, str]:
        """From an index of past versions, the date and address of the one in force on a date."""
        entries: Rows = []
        expected, _ = self._count()
        while len(entries) < expected:
            query = {"select": "update_date,archive_link", "order": ":id", "limit": PAGE_ROWS}
            if not (page := _rows(self._get(**query, offset=len(entries)))):
                raise FileError("the archive's index is cut short. Try again later.")
            entries += page
        read_date = DateReader(str(entry.get("update_date")) for entry in entries)
        versions = []
        for entry in entries:
            stamp, link = str(entry.get("update_date")), entry.get("archive_link")
            url = link.get("url") if isinstance(link, dict) else link
            if url and (day := read_date(stamp)):
                versions.append((day, stamp, str(url)))
        known = [version for version in versions if version[0] <= as_of]
        if not known:
            first = f"its first is of {min(versions)[0]}" if versions else "its index is empty"
            raise DataError(f"The archive has no version of {as_of} or earlier; {first}.")
        day, _, url = max(known)
        return day, url
