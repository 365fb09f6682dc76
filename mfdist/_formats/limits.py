"""How large a file may be. docs/formats.md states each of these."""

MIB = 1 << 20
GIB = 1 << 30

MAX_VARIABLES = 50_000_000
MAX_DENSE_ITEMS = 40_000  # of a format or a family that spells out every pair
MAX_CONSTRAINTS = 10_000_000
MAX_TERMS = 1_000_000_000  # pairs, matrix entries or monomials
MAX_TABLE_ROWS = 50_000_000
MAX_INSTANCES = 1_000_000  # in one file

MAX_TEXT_BYTES = 16 * GIB  # once decompressed
MAX_WHOLE_BYTES = 1 * GIB  # of a file that must be held in memory in one piece
MAX_LINE_BYTES = 256 * MIB

# Real instances shrink 3- to 60-fold, and a file made to exhaust memory 1000-fold or more.
MAX_EXPANSION = 200
FREE_EXPANSION_BYTES = 32 * MIB  # up to this size, any ratio is harmless


def size_in_words(size: int) -> str:
    return f"{size // GIB} GiB" if size >= GIB else f"{size // MIB} MiB"
