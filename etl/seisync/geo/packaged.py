"""Finding the data files that other packages ship."""

import importlib.util
from pathlib import Path

from seisync.errors import SeisyncError
from seisync.language import Message


def package_folder(name: str) -> Path:
    """Where a package is installed. It is not imported, which would load far more than its files."""
    package = importlib.util.find_spec(name)
    if package is None or package.origin is None:
        raise SeisyncError(
            Message(
                "The {name} package, which holds division data, is missing. Reinstall seisync.", name=name
            )
        )
    return Path(package.origin).parent
