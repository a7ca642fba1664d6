import pickle
from functools import cache

import pytest

from seisync.evaluation import hazard_model
from seisync.evaluation.rules import archive
from seisync.hazard import uniform_hazard_gal
from tests.evaluation.rules.edits import Edited

_read_once = cache(archive._read)


@cache
def _integrate_once(pickled_arguments):
    return uniform_hazard_gal(*pickle.loads(pickled_arguments))


@pytest.fixture
def edited(sound, tmp_path, monkeypatch):
    # The sound project's workbooks never change, so they are parsed once for all the cases.
    read = archive._read
    monkeypatch.setattr(
        archive, "_read", lambda path: (_read_once if path.is_relative_to(sound.archive) else read)(path)
    )
    # Most cases leave the sources, the relations and the control points as they are.
    monkeypatch.setattr(
        hazard_model, "uniform_hazard_gal", lambda *given: _integrate_once(pickle.dumps(given))
    )
    return lambda *edits: Edited(sound, tmp_path, edits)
