"""The kept workspaces and backups of each format."""

import tarfile
from pathlib import Path

ARCHIVES = Path(__file__).with_name("formats")


def unpacked(name, folder):
    """`unpacked("format-1", tmp_path)` fills the folder, and returns it."""
    with tarfile.open(ARCHIVES / f"{name}.tar.xz") as archive:
        # Python has filters from 3.11.4 on, and Debian 12 has 3.11.2.
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    return folder
