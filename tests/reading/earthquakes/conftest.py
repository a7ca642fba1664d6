import pytest

from seisync.layers import find_layer
from seisync.reading import ReadOptions, read_records


@pytest.fixture
def events(tmp_path):
    """Read text or bytes as a catalogue, and check the row balance."""

    def run(content, name="events.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        reading = read_records(path, find_layer("earthquake"), ReadOptions(**options))
        assert reading.rows_in == len(reading.records) + sum(reading.filtered.values()) + len(
            reading.quarantine
        )
        return reading

    return run
