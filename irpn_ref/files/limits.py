"""The sizes past which a file is refused, before anything of that size is allocated."""

MAX_COLUMNS = 100_000_000  # or sides of an array; each vector of a run then takes 800 MB
MAX_ENTRIES = 1_000_000_000  # in one array of a binary file: 8 GB
MAX_LINE = 100_000_000  # characters: a dense row of four million numbers
MAX_TRACE_LINE = 10_000_000  # characters, for a port's own keys; and for each variable another:
TRACE_LINE_PER_VARIABLE = 200  # its entries in a few vectors, with 17 digits and an index
MAX_NESTING = 64  # of JSON arrays and objects, far below Python's limit on recursion
