"""The points of a scan, and the lines along which neighbours share a path."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from functools import cache, partial
from itertools import islice, product
from pathlib import Path
from typing import Any

import numpy as np

from ttheta.arrays import Array
from ttheta.errors import InputError
from ttheta.io import points_file
from ttheta.plain import column_names, plain, plain_mapping
from ttheta.request import (
    COORDINATES,
    MAX_POINTS,
    Request,
    check_names,
    check_numbers,
    check_size,
    columns_of,
    coordinates_of,
    coupling_of,
    filled,
)
from ttheta.runtime.mpi import Comm
from ttheta.runtime.parallel import on_root
from ttheta.studies import couplings
from ttheta.studies.scan.columns import column_warnings

#: Indices of points, in the order in which one path visits them.
Line = list[int]

# Of two quantities that give equally many lines, the earlier stays constant.
_CONSTANT_FIRST = ("suppression", "energy", "particles", "theta", "period")
# The sign of a step away from the easy end, which lies near the periodic instantons.
_HARDER = {"energy": 1, "particles": -1, "theta": 1, "period": -1, "suppression": 1}
_LONGEST, _PIECES = 64, 8


def gather(
    axes: Mapping[str, Any],
    points: Any,
    family: couplings.Family,
    comm: Comm,
    warn: Callable[[str], None],
) -> list[Request]:
    """The grid of `axes`, or else `points`: a list, a table or the Path of a file.

    On rank 0, `warn` is called for each column that may not do what its author meant.
    """

    def review(headings: Sequence[object]) -> None:
        if comm.rank == 0:
            for warning in column_warnings(headings, family):
                warn(warning)

    if points is None:
        return grid(axes)
    if axes:
        raise InputError(f"give either points or {' and '.join(axes)}, not both")
    if isinstance(points, Path):
        read = partial(points_file.read, points, family.has_parameter, review)
        return checked(on_root(comm, read))
    return checked(points, family.has_parameter, review)


def grid(axes: Mapping[str, float | Iterable[float]]) -> list[Request]:
    """Every pair of values; the second coordinate runs fastest."""
    check_names(list(axes))
    values = [list(axis) if np.iterable(axis) else [axis] for axis in axes.values()]
    check_size(math.prod(map(len, values)))
    return checked(dict(zip(axes, pair, strict=True)) for pair in product(*values))


def checked(
    points: Any,
    is_parameter: Callable[[str], bool] = lambda _: True,
    review: Callable[[Sequence[object]], None] = lambda _: None,
) -> list[Request]:
    """Plain floats, in a fixed order of names. A point that is merely impossible becomes a row.

    Columns and keys are named as in a points file. `review` sees them, and any others are ignored.
    """

    @cache
    def select(*headings: object) -> dict[str, Any]:
        review(headings)
        return _used_columns(headings, is_parameter)

    if not np.iterable(points):
        raise InputError(f"points are a list of mappings, a table or a file, not {points!r}")
    if isinstance(points, Sized):
        check_size(len(points))
    rows = _rows(points, select(*column_names(points))) if column_names(points) else points
    requests: list[Request] = []
    for point in map(plain_mapping, islice(rows, MAX_POINTS + 1)):
        if not isinstance(point, Mapping):
            raise InputError(f"a point is a mapping such as {{'energy': 16, …}}, not {point!r}")
        if rows is points:
            point = {name: point[key] for name, key in select(*point).items()}
        given, varied = filled(coordinates_of(point)), couplings.columns(coupling_of(point))
        check_numbers(given | varied)
        names = [name for name in COORDINATES if name in given] + sorted(varied)
        requests.append({name: float(point[name]) for name in names})
        if odd := coupling_of(point).keys() ^ coupling_of(requests[0]).keys():
            raise InputError(f"only some points set the parameter {min(odd)}; set it in all")
    if len(requests) > MAX_POINTS:
        raise InputError(f"a scan is limited to {MAX_POINTS:,} points; split it up")
    if not requests:
        raise InputError("the scan has no points")
    return requests


def repeated(requests: list[Request], values: Any) -> list[Request]:
    """The points again for each combination of these values of parameters."""
    spanned = couplings.span(values)
    if both := spanned[0].keys() & coupling_of(requests[0]).keys():
        raise InputError(f"both the points and set give values of {min(both)}; drop one of them")
    check_size(len(spanned) * len(requests))
    return [{**request, **couplings.columns(each)} for each in spanned for request in requests]


def _used_columns(
    headings: Sequence[object], is_parameter: Callable[[str], bool]
) -> dict[str, Any]:
    """The heading of each coordinate and each set_NAME."""
    named = zip(columns_of(headings, is_parameter), headings, strict=True)
    found = [(name, each) for name, each in named if name]
    if len(dict(found)) < len(found):
        raise InputError(f"two of the columns {[each for _, each in found]} are one coordinate")
    if len(coordinates_of(dict(found))) < 2:
        raise InputError(
            f"a point needs exactly two of the columns {', '.join(COORDINATES)}, "
            f"and has {list(headings)}"
        )
    return dict(found)


def _rows(table: Any, headings: Mapping[str, Any]) -> list[dict[str, Any]]:
    columns = [plain(table[each]) for each in headings.values()]
    return [dict(zip(headings, row, strict=True)) for row in zip(*columns, strict=True)]


def lines(requests: Sequence[Request], shortest_cut: int) -> list[Line]:
    """Each point once, longest line first. Lines above `shortest_cut` may be cut to share them.

    The number of ranks plays no part, so every run of a scan walks the same paths. A line stays in
    one model.
    """
    limit = min(_LONGEST, max(shortest_cut, math.ceil(len(requests) / _PIECES)))
    kinds = defaultdict(list)
    for index, request in enumerate(requests):
        place = coordinates_of(request)
        names = sorted(place, key=lambda name: _CONSTANT_FIRST.index(COORDINATES[name]))
        kinds[tuple(names), frozenset(coupling_of(request).items())].append(index)
    found = []
    for (kind, _), indices in kinds.items():
        values = np.array([[requests[index][name] for name in kind] for index in indices])
        for line in _paths(values * _signs(kind), limit):
            found.append([indices[row] for row in line])
    return sorted(found, key=len, reverse=True)


def _signs(names: tuple[str, ...]) -> list[int]:
    quantities = [COORDINATES[name] for name in names]
    if quantities == ["suppression", "particles"]:
        return [-1, -1]  # At fixed N the low energies have the large F.
    return [_HARDER[quantity] for quantity in quantities]


def _paths(points: Array, limit: int) -> list[Array]:
    """Rows that share a coordinate form lines, and the rest form chains of neighbours."""
    constant = int(np.argmin([len(np.unique(column)) for column in points.T]))
    order = np.lexsort((points[:, 1 - constant], points[:, constant]))
    ordered = points[order, constant]
    runs = np.split(order, np.flatnonzero(ordered[1:] != ordered[:-1]) + 1)
    shared = [run for run in runs if len(run) > 1]
    paths = [piece for run in shared for piece in np.array_split(run, math.ceil(len(run) / limit))]
    if loose := [run[0] for run in runs if len(run) == 1]:
        scaled = points / np.maximum(np.abs(points).max(axis=0), 1e-300)
        paths += _chains(scaled, np.array(loose), limit)
    return paths


def _chains(points: Array, rows: Array, limit: int) -> list[Array]:
    if len(rows) > limit:
        widest = np.argmax(np.ptp(points[rows], axis=0))
        halves = np.array_split(rows[np.argsort(points[rows, widest], kind="stable")], 2)
        return [chain for half in halves for chain in _chains(points, half, limit)]
    left = list(rows)
    chain = [left.pop(int(np.argmin(points[left].sum(axis=1))))]
    while left:
        distances = np.linalg.norm(points[left] - points[chain[-1]], axis=1)
        chain.append(left.pop(int(np.argmin(distances))))
    return [np.array(chain)]
