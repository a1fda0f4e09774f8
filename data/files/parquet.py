"""Parquet files."""

import io
from typing import TYPE_CHECKING

from campuszero.data.files.sheets import MAX_CELLS, MAX_ROWS, Sheet, cell_text, too_large, within_limits
from campuszero.data.files.workbooks import MAX_UNPACKED_BYTES
from campuszero.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PARQUET_MARK = b"PAR1"


def as_parquet(frame: "pd.DataFrame", name: str) -> bytes:
    """A DataFrame as a file, so that it is read and checked as any table is. A time index becomes a
    column.
    """
    import pandas as pd
    import pyarrow as pa
    from pyarrow import parquet

    if len(frame) > MAX_ROWS or frame.size > MAX_CELLS:
        raise too_large(name)
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    headers = [" ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in frame.columns]
    columns = [frame.iloc[:, position] for position in range(len(headers))]
    if twice := [header for position, header in enumerate(headers) if header in headers[:position]]:
        raise InputError(f"{name} has two columns named {twice[0]!r}. Keep one, or add them up.")
    if frame.index.inferred_type != "integer":
        headers, columns = (
            [str(frame.index.name or "timestamp"), *headers],
            [frame.index.to_series(), *columns],
        )

    def typed(column: pd.Series) -> pa.Array:
        try:
            return pa.array(column, from_pandas=True)
        except (pa.ArrowException, OverflowError):  # as with text among numbers, which the reader will name
            return pa.array([None if pd.isna(cell) is True else str(cell) for cell in column], pa.string())

    parquet.write_table(pa.table([*map(typed, columns)], names=headers), content := io.BytesIO())
    return content.getvalue()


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
