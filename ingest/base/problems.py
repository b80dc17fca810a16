"""The reasons for setting rows aside that other code acts on. The store keeps them as written."""

RETRACTED = "retracted"
REPEATED = "identical repeat"
MISSING = "missing value"
WRONG_END_DATE = "wrong target_end_date"
EMPTY_FILE = "empty file"
UNREADABLE_FILE = "unreadable file"

WHOLE_FILE = (EMPTY_FILE, UNREADABLE_FILE)
"""Nothing in such a file could be used."""
HARMLESS = (REPEATED, MISSING)
"""These rows were left out, but their forecast was still stored."""
