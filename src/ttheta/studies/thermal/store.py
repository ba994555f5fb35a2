"""Each model's line in a small file, so that a run resumes and new temperatures cost nothing."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ttheta.io.files import check_writable, write_atomically
from ttheta.model import Model
from ttheta.request import Settings
from ttheta.runtime.progress import say
from ttheta.studies.thermal.line import Line, Node
from ttheta.version import __version__


def file_for(folder: Path, model: Model, settings: Settings) -> Path:
    """Named after all that the line depends on. Values of V tell functions of one name apart."""
    potential, units = model.potential, model.units
    across = potential.interaction(np.outer(potential.exit, np.linspace(0.1, 1, 10)))
    values = [f"{x:.10g}" for x in (units.energy, units.action, *across.ravel())]
    key = json.dumps([model.description, values, settings.tolerance, __version__], sort_keys=True)
    return folder / "thermal-lines" / f"{hashlib.sha256(key.encode()).hexdigest()[:20]}.json"


def read(file: Path) -> Line | None:
    """None if it is missing or damaged."""
    try:
        values = json.loads(file.read_bytes())
        nodes = tuple(Node(*map(float, node)) for node in values.pop("nodes"))
        return Line(nodes=nodes, warnings=tuple(values.pop("warnings")), **values)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        say(f"warning: {file} cannot be read, so its instantons are found again")
        return None


def write(file: Path, line: Line) -> None:
    check_writable(file)
    write_atomically(file, json.dumps(asdict(line)).encode())
