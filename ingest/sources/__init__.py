"""The truth sources. To add one, write a module with a `SOURCES` list and name it here."""

from pathlib import Path

from ingest.base import sql
from ingest.base.errors import unknown
from ingest.sources import healthdata, jhu, nhsn, nssp, nyc, rsvnet
from ingest.sources.source import Source

_SOURCES: dict[str, Source] = {
    source.name: source
    for module in (healthdata, jhu, nhsn, nssp, nyc, rsvnet)
    for source in module.SOURCES
}
SOURCE_NAMES = tuple(_SOURCES)


def find_source(name: str) -> Source:
    if name not in _SOURCES:
        raise unknown("source", name, SOURCE_NAMES)
    return _SOURCES[name]


def read_source_file(con: sql.Connection, name: str, path: Path) -> None:
    """Leave the observations of a file in a source's own layout in `incoming`."""
    find_source(name).read_file(con, path)
