"""Listing and downloading the files of a public S3 bucket, without credentials."""

import os
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ingest.base.atomic import replacing
from ingest.base.errors import DataError, UsageError
from ingest.base.limits import MAX_FILE_BYTES
from ingest.base.progress import progress
from ingest.fetch.git import without_secrets

_ADDRESS = re.compile(r"s3://([a-z0-9][a-z0-9._-]*(?:/(?!\.\.?(?:/|$))[^/]+)*)/*", re.IGNORECASE)
_HUBVERSE_REGION = "us-east-1"
_NO_METADATA_SERVICE = "AWS_EC2_METADATA_DISABLED"
_SECONDS_TO_CONNECT, _SECONDS_TO_ANSWER = 5, 60
_AT_ONCE = 8
_CHUNK_BYTES = 2**22


def bucket_address(text: str) -> str:
    """`s3://BUCKET` or `s3://BUCKET/FOLDER`, always spelt the same way."""
    if not (found := _ADDRESS.fullmatch(text)):
        raise UsageError(f"'{without_secrets(text)}' names no bucket. Write s3://BUCKET.")
    return f"s3://{found[1]}"


@contextmanager
def _without_metadata_service() -> Iterator[None]:
    """Amazon's library may ask a cloud machine's metadata service for a region, even given one."""
    before = os.environ.get(_NO_METADATA_SERVICE)
    os.environ[_NO_METADATA_SERVICE] = "true"
    try:
        yield
    finally:
        if before is None:
            del os.environ[_NO_METADATA_SERVICE]
        else:
            os.environ[_NO_METADATA_SERVICE] = before


def _connect(server: str | None) -> Any:
    scheme, _, host = (server or "").rpartition("://")
    if scheme.lower() not in ("", "http", "https") or "@" in host:
        raise UsageError("AWS_ENDPOINT_URL must be http://HOST or https://HOST, with no password.")
    region = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")
    with _without_metadata_service():
        from pyarrow.fs import S3FileSystem

        return S3FileSystem(
            anonymous=True,
            region=region or _HUBVERSE_REGION,
            scheme=scheme.lower() or "https",
            endpoint_override=host.rstrip("/") or None,
            connect_timeout=_SECONDS_TO_CONNECT,
            request_timeout=_SECONDS_TO_ANSWER,
        )


class Bucket:
    """A bucket, or a folder in one, at Amazon or at the server that AWS_ENDPOINT_URL names."""

    def __init__(self, address: str) -> None:
        self._address, self._top = address, address.removeprefix("s3://")
        self._server = os.environ.get("AWS_ENDPOINT_URL", "").strip() or None
        self._files = _connect(self._server)

    @contextmanager
    def _asking_for(self, what: str, if_absent: str) -> Iterator[None]:
        place = what + (f" at {self._server}" if self._server else "")
        try:
            yield
        except (OSError, ValueError) as error:
            if isinstance(error, FileNotFoundError) or "NO_SUCH_BUCKET" in str(error):
                raise DataError(f"Cannot fetch {place}: {if_absent}") from error
            if "NETWORK_CONNECTION" in str(error):
                check = "AWS_ENDPOINT_URL" if self._server else "the network"
                raise DataError(
                    f"Cannot fetch {place}: the connection to the server failed. Whatever was "
                    f"fetched is kept, so check {check} and try again. With a copy of the hub, "
                    "use --hub FOLDER."
                ) from error
            raise DataError(
                f"Cannot fetch {place}: {str(error).rstrip('. ')}. Whatever was fetched is kept, "
                "so try again. The bucket must be public, and outside "
                f"{_HUBVERSE_REGION} it needs AWS_REGION. With a copy of the hub, use --hub FOLDER."
            ) from error

    def versions(self) -> dict[str, str]:
        """Each file's key, with a text that changes whenever the file does."""
        from pyarrow.fs import FileSelector

        with self._asking_for(self._address, "there is no such bucket or folder. Check its name."):
            found = self._files.get_file_info(FileSelector(self._top, recursive=True))
            return {
                entry.path.removeprefix(f"{self._top}/"): f"{entry.size} {entry.mtime_ns}"
                for entry in found
                if entry.is_file
            }

    def _chunks(self, key: str) -> Iterator[bytes]:
        what = f"{self._address}/{key}"
        gone = f"the bucket no longer has it. Run `ingest hub {self._address}`."
        with (
            self._asking_for(what, gone),
            self._files.open_input_file(f"{self._top}/{key}") as file,
        ):
            if (size := file.size()) > MAX_FILE_BYTES:
                raise DataError(f"{what} is over the limit of {MAX_FILE_BYTES >> 20} MB.")
            for start in range(0, size, _CHUNK_BYTES):
                wanted = min(_CHUNK_BYTES, size - start)
                if len(chunk := file.read_at(wanted, start)) != wanted:
                    raise OSError("the reply was cut off")
                yield chunk

    def download(self, keys: Sequence[str], folder: Path) -> None:
        """Each file appears whole or not at all, so a run that breaks off can be taken up again."""

        def download_one(key: str) -> None:
            (folder / key).parent.mkdir(parents=True, exist_ok=True)
            with replacing(folder / key) as draft, draft.open("wb") as file:
                file.writelines(self._chunks(key))

        with progress("Fetching", len(keys)) as advance, ThreadPoolExecutor(_AT_ONCE) as pool:
            for _ in pool.map(download_one, keys):  # a failure cancels those that have not begun
                advance(1)
