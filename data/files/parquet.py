"""Parquet files."""

import io

from campuszero.data.errors import InputError
from campuszero.data.files.sheets import MAX_CELLS, MAX_ROWS, Sheet, cell_text, too_large, within_limits
from campuszero.data.files.workbooks import MAX_UNPACKED_BYTES

PARQUET_MARK = b"PAR1"


def read_parquet(content: bytes, name: str) -> Sheet:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        cells = about.num_rows * about.num_columns
        if about.num_rows > MAX_ROWS or cells > MAX_CELLS or unpacked > MAX_UNPACKED_BYTES:
            raise too_large(name)
        # pandas gives this name to an index that has none.
        rows = [["" if header.startswith("__index_level_") else header for header in file.schema_arrow.names]]
        room = MAX_UNPACKED_BYTES
        for batch in file.iter_batches(batch_size=1024):
            if (room := room - batch.nbytes) < 0:  # A text that is stored once may fill every row.
                raise too_large(name)
            columns = (map(cell_text, column.to_pylist()) for column in batch.columns)
            rows += map(list, zip(*columns, strict=True))
    except (pa.ArrowException, OSError, OverflowError) as error:
        raise InputError(
            f"{name} is not a readable Parquet file ({error}). Save it again, or as CSV."
        ) from None
    return Sheet(name, within_limits(rows, name))
