"""Rows as the bytes of a Parquet file."""

from collections.abc import Callable, Iterable

import pyarrow as pa
import pyarrow.parquet as pq

GROUP_ROWS = 2000


def as_parquet(
    batches: Iterable[pa.RecordBatch], layout: pa.Schema, final_metadata: Callable[[], dict[bytes, str]] = dict
) -> bytes:
    """A whole file. `final_metadata` is called after the last batch, so it may depend on all of them."""
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(sink, layout, compression="zstd", write_page_checksum=True) as writer:
        group: list[pa.RecordBatch] = []
        for batch in batches:
            group.append(batch)
            if sum(map(len, group)) >= GROUP_ROWS:
                writer.write_table(pa.Table.from_batches(group))
                group = []
        if group:
            writer.write_table(pa.Table.from_batches(group))
        if metadata := final_metadata():
            writer.add_key_value_metadata(metadata)
    return sink.getvalue().to_pybytes()
