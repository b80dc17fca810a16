"""What a file's name says of its contents."""

import re

TABLE_NAME = re.compile(
    r".*\.(csv|tsv|parquet|arrow|feather|xlsx?|zip)(\.gz)?", re.IGNORECASE | re.DOTALL
)


def is_table(path: str) -> bool:
    """Whether a file's name says that it holds a table. Excel's lock files begin with ~$."""
    return bool(TABLE_NAME.fullmatch(path)) and not path.rpartition("/")[2].startswith(("~$", "."))
