"""The sizes past which a file is refused, before anything of that size is allocated."""

MAX_COLUMNS = 100_000_000  # also the longest side that a binary file may declare
MAX_ENTRIES = 1_000_000_000  # in one array of a binary file
MAX_LINE = 100_000_000  # characters
MAX_TRACE_LINE = 10_000_000  # characters, and for each variable another:
TRACE_LINE_PER_VARIABLE = 200
MAX_NESTING = 64  # of JSON arrays and objects
