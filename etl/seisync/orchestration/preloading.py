"""Loads the libraries once in the scheduler, from which `serve`'s tasks are forked.

Otherwise each task would spend several seconds importing them, which is longer than most tasks work.
"""

import importlib
import sys


def load_in_scheduler() -> None:
    """Does nothing in Airflow's other processes, or where tasks are not forked."""
    if sys.argv[1:2] == ["scheduler"] and sys.platform == "linux":
        from seisync.cache import code_digest
        from seisync.pipeline.night.preparing import load_libraries, load_stages

        for module in ("seisync.orchestration.tasks", "seisync.pipeline.addresses.answers"):
            importlib.import_module(module)
        load_stages()
        load_libraries()
        # Taken now, it is that of the code that the tasks inherit, even if seisync is upgraded meanwhile.
        code_digest()
