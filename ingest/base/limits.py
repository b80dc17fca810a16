"""Limits on input, well above real use. docs/hubs.md lists them."""

MAX_FILE_BYTES = 512 * 2**20  # also after decompression
MAX_PARQUET_ROWS = 20_000_000
MAX_LINE_BYTES = 2**20
MAX_COLUMNS = 5_000
MAX_METADATA_BYTES = 2**20
MAX_CONFIG_BYTES = 32 * 2**20
MAX_YAML_DEPTH = 32
MAX_YAML_NODES = 100_000  # with aliases expanded
