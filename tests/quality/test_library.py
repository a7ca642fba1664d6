"""The gates share Great Expectations with whoever else uses it in the same process."""

import subprocess
import sys

import pandas as pd
import pytest

from seisync.quality import library
from seisync.quality.suites import validate

DISTRIBUTION = """
import sys
import pandas as pd
from seisync.quality.suites import validate

def result(kind, **kwargs):
    suite = [{"type": kind, "kwargs": {"column": "n", **kwargs}, "meta": {"check": "n"}}]
    return validate(pd.DataFrame({"n": [1, 1, 1, 2]}), suite, {})[0].result

assert result("expect_column_values_to_not_be_null") == "passed"
assert not {"scipy.stats", "altair"} & set(sys.modules)
for weights, wanted in (([0.75, 0.25], "passed"), ([0.1, 0.9], "failed")):
    shares = {"partition_object": {"values": [1, 2], "weights": weights}, "threshold": 0.1}
    assert result("expect_column_kl_divergence_to_be_less_than", **shares) == wanted

import altair, scipy.stats
assert type(altair) is type(scipy.stats) is type(sys)
"""


@pytest.fixture
def users_context():
    library.load_library()
    import great_expectations as gx

    yield gx.get_context(mode="ephemeral")
    gx.data_context.set_context(None)


def check(kind, frame, **kwargs):
    (found,) = validate(pd.DataFrame(frame), [{"type": kind, "kwargs": kwargs, "meta": {"check": "own"}}], {})
    return found


def test_a_user_keeps_their_context_and_their_fingerprints(users_context):
    from great_expectations.data_context import project_manager

    library._context.cache_clear(), library._batch_definition.cache_clear()
    assert check("expect_table_row_count_to_equal", {"n": [1]}, value=1).result == "passed"
    assert project_manager.get_current_project() is users_context and not users_context.data_sources.all()
    asset = users_context.data_sources.add_pandas("own").add_dataframe_asset("own")
    batch = asset.add_batch_definition_whole_dataframe("own").get_batch(
        {"dataframe": pd.DataFrame({"n": [1]})}
    )
    assert batch.batch_markers["pandas_data_fingerprint"]


def test_a_users_expectation_sees_every_column_and_its_own_changes():
    library.load_library()
    from great_expectations.expectations.expectation import BatchExpectation

    class ExpectColumnToStayBelowLimit(BatchExpectation):
        column: str
        metric_dependencies = ("table.columns",)
        success_keys = ("column",)

        def _validate(self, metrics, runtime_configuration=None, execution_engine=None):
            frame = execution_engine.dataframe
            values = frame[self.configuration.kwargs["column"]]
            self.column = "limit"
            is_below = bool((values < frame[self.configuration.kwargs["column"]]).all())
            return {"success": is_below, "result": {"observed_value": is_below}}

    kind = "expect_column_to_stay_below_limit"
    found = [check(kind, {"n": [5], "limit": [limit]}, column="n") for limit in (9, 3)]
    assert [(it.result, it.observed) for it in found] == [("passed", "True"), ("failed", "False")]


@pytest.mark.slow
def test_the_libraries_that_were_put_off_load_when_an_expectation_needs_them():
    ended = subprocess.run([sys.executable, "-c", DISTRIBUTION], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
