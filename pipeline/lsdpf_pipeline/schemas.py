"""The columns of `fronts` and `stats`."""

import pyarrow as pa

STATUSES = ("ok", "unreachable", "unknown_node", "off_network", "beyond_budget", "limit", "failed")
UNSOLVED = ("limit", "failed")
OUT_OF_REACH = ("unreachable", "off_network", "beyond_budget")  # `--stats reached` only counts these.

_MEASURES = pa.schema(
    {
        "status": pa.string(),
        "front_size": pa.int64(),
        "algorithm": pa.string(),
        "labels_explored": pa.int64(),
        "first_phase_ms": pa.float64(),
        "second_phase_ms": pa.float64(),
        "tree_cache_hit": pa.bool_(),
        "worker": pa.string(),
        "contracted": pa.bool_(),
        "grouped_by": pa.string(),
    }
)
SIDES = ("source", "target")
PARTS = ("first_part", "last_part")
KEYS = ["pair_id", *SIDES]
STATS_COLUMNS = KEYS + _MEASURES.names


def stats_schema(pairs: pa.Schema) -> pa.Schema:
    """Return the columns of `stats`: the keys, the measures, and then the columns that are carried along.

    `pairs` has the keys and then those carried columns.
    """
    pair_columns = list(pairs)
    keys = pair_columns[: len(KEYS)]
    carried = pair_columns[len(KEYS) :]
    return pa.schema([*keys, *_MEASURES, *carried])


def fronts_schema(pairs: pa.Schema, decimals: list[int], routes: bool, parts: bool) -> pa.Schema:
    """Return the columns of `fronts`: the keys as in `pairs`, a column for each cost, and any for routes.

    `decimals` has the number of decimals of each cost. `parts` says whether a route may ride only a part of its
    first and last rows, as it does where places join streets.
    """
    columns = [pairs.field(name).with_nullable(nullable=False) for name in KEYS]
    for number, decimal_count in enumerate(decimals, 1):
        cost_type = pa.float64() if decimal_count else pa.int64()
        columns.append(pa.field(f"cost{number}", cost_type, nullable=False))
    if routes:
        columns.append(pa.field("route", pa.list_(pa.int32())))
        columns.append(pa.field("compromise", pa.bool_()))
        if parts:
            columns += [pa.field(name, pa.list_(pa.float64())) for name in PARTS]
    return pa.schema(columns)
