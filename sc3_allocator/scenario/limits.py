"""How large a file may be. The limits on loops and states belong to the model."""

MAX_FILE_BYTES = 64 * 2**20
MAX_NESTING = 32
MAX_KEYS = 1_000  # in one mapping
MAX_VALUES = 20_000_000  # in one file, counting an alias as all that it stands for
MAX_TRACE_ROWS = 2_000_000
MAX_TITLE_ROWS = 200  # above the header of a trace
