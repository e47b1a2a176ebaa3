"""Arrow has several layouts for the same values. Here each becomes the one that all its functions and Parquet take."""

from collections.abc import Callable

import pyarrow as pa

from lsdpf_pipeline.tables.long_text import as_text

_PLAINER_TYPES = {pa.null(): pa.string(), pa.binary_view(): pa.large_binary(), pa.float16(): pa.float32()}
_PLAINER_INNER_TYPES = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}


def with_plain_type(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return a column without an extension type, an encoding or views, and with any kind of text as plain strings.

    Values that Parquet cannot hold become text.
    """
    kind = column.type
    if isinstance(kind, pa.BaseExtensionType):
        return with_plain_type(pa.chunked_array([chunk.storage for chunk in column.chunks], kind.storage_type))
    if pa.types.is_run_end_encoded(kind):
        return with_plain_type(pa.chunked_array([pa.array(column.to_pylist(), kind.value_type)]))
    if pa.types.is_dictionary(kind):
        return _decoded(column)
    if kind in (pa.large_string(), pa.string_view()):
        return as_text(column)
    if _contains(kind, _is_unknown_to_parquet):
        texts = [None if cell is None else str(cell) for cell in column.to_pylist()]
        return pa.chunked_array([texts], pa.string())
    if pa.types.is_nested(kind):
        return _without_views(column)
    return column.cast(_PLAINER_TYPES.get(kind, kind))


def _decoded(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return a column of a dictionary type with the values themselves, in their plain type."""
    value_type = column.type.value_type
    if value_type in (pa.string(), pa.large_string(), pa.string_view()):
        return as_text(column)
    plain_type = with_plain_type(pa.chunked_array([], value_type)).type
    chunks = []
    for chunk in column.chunks:
        values = with_plain_type(pa.chunked_array([chunk.dictionary]))
        chunks += values.take(chunk.indices).chunks
    return pa.chunked_array(chunks, plain_type)


def _contains(kind: pa.DataType, test: Callable[[pa.DataType], bool]) -> bool:
    """Tell whether a type, or any type within it, passes a test."""
    return test(kind) or any(_contains(kind.field(i).type, test) for i in range(kind.num_fields))


def _is_unknown_to_parquet(kind: pa.DataType) -> bool:
    is_empty_struct = pa.types.is_struct(kind) and kind.num_fields == 0
    return bool(is_empty_struct or pa.types.is_union(kind) or pa.types.is_interval(kind))


def _is_list_view(kind: pa.DataType) -> bool:
    return bool(pa.types.is_list_view(kind) or pa.types.is_large_list_view(kind))


def _without_views(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return a column of lists, structs or maps with no view type at any depth."""
    plain_type = _inner_plain_type(column.type)
    if plain_type == column.type:
        return column
    # Arrow's cast damages list views, and lists of structs with a field that is always null.
    if _contains(column.type, _is_list_view) or _contains(column.type, pa.types.is_null):
        return pa.chunked_array([pa.array(column.to_pylist(), plain_type)])
    return column.cast(plain_type)


def _inner_plain_type(kind: pa.DataType) -> pa.DataType:
    """Return the type that a nested column, or any part of it, has once it is plain."""

    def plain(field: pa.Field) -> pa.Field:
        return field.with_type(_inner_plain_type(field.type))

    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, _inner_plain_type(kind.value_type), kind.ordered)
    if pa.types.is_struct(kind):
        return pa.struct([plain(field) for field in kind])
    if pa.types.is_map(kind):
        return pa.map_(plain(kind.key_field), plain(kind.item_field), kind.keys_sorted)
    if pa.types.is_list(kind):
        return pa.list_(plain(kind.value_field))
    if pa.types.is_fixed_size_list(kind):
        return pa.list_(plain(kind.value_field), kind.list_size)
    if pa.types.is_large_list(kind) or _is_list_view(kind):
        return pa.large_list(plain(kind.value_field))
    return _PLAINER_INNER_TYPES.get(kind, kind)
