"""The ways in which a JSON object holds a table. Every number in it is a string."""

from collections.abc import Iterator
from typing import Any, TypeGuard

from exuberance.files.layout import is_time
from exuberance.files.names import role_of

Records = list[Any]

_DEEPEST = 12


def is_record(value: Any) -> bool:
    """Whether the value is one row of a table, rather than something that holds rows."""
    if not isinstance(value, dict):
        return True
    roles = {role_of(name)[0] for name, item in value.items() if isinstance(item, str)}
    dated = "time" in roles and bool(roles & {"close", "price"})
    longest = max(map(len, tables_in(value).values()), default=0)
    # A reply may give the latest price beside the history, and a trade its few fills.
    return not longest or (dated and longest < 10)


def tables_in(value: Any) -> dict[str, Records]:
    """Return the tables that have times, by the key that each lies under."""
    tables: dict[str, Records] = {}
    for name, records in _search(value, "", 0):
        if any(map(_has_time, records[:20])):
            tables[f"{name} ({len(tables) + 1})" if name in tables else name] = records
    return tables


def _search(node: Any, name: str, depth: int) -> Iterator[tuple[str, Records]]:
    if not node or depth > _DEEPEST:
        return
    if isinstance(node, list):
        if len(node) == 1 and not is_record(node[0]):
            yield from _search(node[0], name, depth + 1)
        elif isinstance(node[0], list | dict):
            yield name, node
    elif isinstance(node, dict):
        for shape in (_keyed_by_time, _names_beside_rows, _columns_as_objects, _columns_as_arrays):
            if records := shape(node):
                yield name, records
                return
        for key, child in node.items():
            yield from _search(child, key, depth + 1)


def _has_time(node: Any) -> bool:
    if isinstance(node, dict | list):
        return any(map(_has_time, node.values() if isinstance(node, dict) else node[:100]))
    return isinstance(node, str) and is_time(node)


def _keyed_by_time(node: dict[str, Any]) -> Records:
    """``{"2024-01-31": {"close": 1}}``, or with an array or a number for each time."""
    if not (is_time(next(iter(node))) and is_time(next(reversed(node)))):
        return []
    if any(isinstance(item, dict) for item in node.values()):
        rows = {time: item if isinstance(item, dict) else {} for time, item in node.items()}
        return [{"time": time, **row} for time, row in rows.items()]
    return [
        [time, *item] if isinstance(item, list) else [time, item] for time, item in node.items()
    ]


def _names_beside_rows(node: dict[str, Any]) -> Records:
    """``{"columns": ["date", "close"], "data": [["2024-01-31", 1]]}``, perhaps with an index."""
    names = node.get("columns") or node.get("column_names") or node.get("fields")
    rows, index = node.get("data") or node.get("items"), node.get("index")
    if not (_is_array_of(names, str) and _is_array_of(rows, list)):
        return []
    records = [dict(zip(names, row, strict=False)) for row in rows]
    if _is_array_of(index, str) and len(index) == len(records):
        return [{"": label, **record} for label, record in zip(index, records, strict=True)]
    return records


def _columns_as_objects(node: dict[str, Any]) -> Records:
    """``{"close": {"2024-01-31": 1}}``, or with row numbers for keys; also by row."""
    columns = list(node.values())
    if not all(isinstance(column, dict) and column for column in columns):
        return []
    if all(map(str.isdecimal, node)):
        return columns
    labels = columns[0]
    label, value = next(iter(labels.items()))
    if isinstance(value, dict | list) or not (label.isdecimal() or is_time(label)):
        return []
    labels = dict.fromkeys(label for column in columns for label in column)
    return [{"": label} | {name: node[name].get(label) for name in node} for label in labels]


def _columns_as_arrays(node: dict[str, Any]) -> Records:
    """``{"t": [1706659200], "c": [1]}``. Columns other than the time may lie deeper."""
    times = [item for item in node.values() if _is_plain_array(item) and _has_time(item[:1])]
    if not times:
        return []
    length = max(map(len, times))
    columns = {name: item for name, item in _plain_arrays(node, 0) if len(item) == length}
    rows = zip(*columns.values(), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows] if len(columns) > 1 else []


def _plain_arrays(node: dict[str, Any], depth: int) -> Iterator[tuple[str, list[Any]]]:
    for name, item in node.items():
        inner = item[0] if isinstance(item, list) and len(item) == 1 else item
        if _is_plain_array(item):
            yield name, item
        elif isinstance(inner, dict) and depth < _DEEPEST:
            yield from _plain_arrays(inner, depth + 1)


def _is_plain_array(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and not isinstance(node[0], dict | list)


def _is_array_of(node: Any, kind: type) -> TypeGuard[list[Any]]:
    return isinstance(node, list) and bool(node) and all(isinstance(item, kind) for item in node)
