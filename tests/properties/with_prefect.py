"""A property that a test runs in a process of its own, as Prefect reads its settings once per process."""

from pathlib import Path
from tempfile import TemporaryDirectory

from hypothesis import given
from hypothesis import strategies as st
from properties.strategies import examples, methods, plants
from shops import write_case

from fmsplan.flows.planning import plan_as_flow
from fmsplan.pipeline import plan, read_case

TABLES = "batch", "loading", "magazines", "operations", "moves", "tool_changes", "orders", "unplanned"


@examples(5)
@given(st.data())
def prefect_and_local_agree(data):
    tables = data.draw(plants())
    options = data.draw(methods(tables)) | {"shifts": 2}
    with TemporaryDirectory() as folder:
        case = write_case(Path(folder, "case"), **tables)
        local = plan(case, Path(folder, "local"), **options)
        flow = plan_as_flow(case, read_case(case, **options), Path(folder, "flow"), options)
        assert [name for name in TABLES if not local.table(name).equals(flow.table(name))] == []


if __name__ == "__main__":
    prefect_and_local_agree()
