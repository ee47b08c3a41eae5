"""Reads roadcast's CSV files into DataFrames whose types do not depend on what a run gave."""

from __future__ import annotations

import csv
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from ._errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# Any other column of numbers is a float64.
COLUMNS = {
    "string": "protocol baseline variant source destination end_node from to vehicle edge node sender",
    "category": "outcome mode result kind via",
    "bool": "reachable stopped",
    "int64": "packet flow bytes transmissions duplicates hop attempt incident seed runs",
    "Int64": "hops candidates",
}
# A sweep's results have their means under the same names.
COUNTS = (
    "sent delivered in_flight control_frames control_bytes route_breaks frames beacons_sent geocast_frames "
    "incidents warned_vehicles rerouted_vehicles trips trips_unfinished pairs received nodes"
)
TYPES = {column: kind for kind, columns in COLUMNS.items() for column in columns.split()}


def type_of(column: str, table: str) -> str | None:
    if table == "results" and column.endswith("_n"):
        return "int64"
    if table not in ("results", "differences") and (column in COUNTS.split() or column.startswith("lost_")):
        return "Int64"
    return None if (table, column) == ("snapshots", "hops") else TYPES.get(column)


def read(path: Path, keys: Collection[str] = ()) -> pd.DataFrame:
    """`keys` are the columns of a sweep's varied keys, whose values decide their types."""
    # The command line has no use for pandas, which takes long to import.
    import pandas as pd

    try:
        with path.open(encoding="utf-8", newline="") as file:
            header = next(csv.reader(file), [])
        types = {column: kind for column in header if (kind := type_of(column, path.stem))}
        as_read = {column: "string" if kind == "category" else kind for column, kind in types.items()}
        table = pd.read_csv(path, dtype=as_read, keep_default_na=False, na_values=[""])
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None
    for column in table.columns:
        values = table[column]
        if pd.api.types.is_bool_dtype(values):
            continue
        if pd.api.types.is_numeric_dtype(values) or (values.empty and column not in types):
            is_settled = column in types or column in keys
            table[column] = values if is_settled else values.astype("float64")
        else:
            # The file has an apostrophe before a name that a spreadsheet would run.
            text = values.astype("string").str.removeprefix("'")
            table[column] = text.astype("category") if types.get(column) == "category" else text
    return table
