"""NumPy's and pandas' values as Python's own. Neither library is imported for this."""

from collections.abc import Mapping
from decimal import Decimal
from numbers import Integral, Real
from typing import Any


def plain(value: Any) -> Any:
    """Numbers become int or float, arrays and Series lists, and a missing cell None.

    Anything else stays as it is, for its reader to refuse.
    """
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return int(value) if isinstance(value, Integral) else float(value)
    return None if type(value).__name__ == "NAType" else value


def plain_mapping(value: Any) -> Any:
    """Where values go by name, a Series or a record of a structured array is a dict."""
    if names := column_names(value):
        value = {name: value[name] for name in names}
    return plain(dict(value.items()) if hasattr(value, "items") else value)


def column_names(table: Any) -> list[Any]:
    """Those of a DataFrame or a structured array, and none for anything else."""
    names = getattr(getattr(table, "dtype", None), "names", None)
    return list(names or getattr(table, "columns", ()))
