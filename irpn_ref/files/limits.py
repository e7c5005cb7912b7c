"""The sizes past which a file is refused, before anything of that size is allocated."""

MAX_COLUMNS = 100_000_000
MAX_ROWS = 1_000_000_000  # declared by a binary file
MAX_ENTRIES = 2_000_000_000  # declared by one array of a binary file
MAX_LINE = 100_000_000  # characters
MAX_NESTING = 64  # of JSON arrays and objects
