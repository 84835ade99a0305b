"""What an import refuses to exceed. Each limit is far above real use."""

MIB = 1 << 20
GIB = 1 << 30

UPLOAD_BYTES = 4 * GIB

# Archives. A year of price postings is 35,040 zips of one file each, and unpacks ten to one.
NESTING = 4
ARCHIVE_MEMBERS = 200_000
UNZIPPED_BYTES = 200 * GIB
UNZIPPED_RATIO = 300
UNZIPPED_ALLOWANCE = 64 * MIB

# JSON and workbooks are read whole. CSV and Parquet are read in batches, whatever their size.
JSON_BYTES = 256 * MIB
WORKBOOK_BYTES = 2 * GIB
WORKBOOK_CELLS = 50_000_000

LINE_BYTES = MIB
TITLE_ROWS = 50
EVENTS_PER_FILE = 1_000_000
BAD_ROWS = 100_000


def unzipped(packed_bytes: int) -> int:
    """The most that an archive of this size may unpack to."""
    return min(UNZIPPED_BYTES, max(UNZIPPED_ALLOWANCE, UNZIPPED_RATIO * packed_bytes))


def size(count: int) -> str:
    return f"{count / GIB:,.1f} GiB" if count >= GIB else f"{count / MIB:,.0f} MiB"
