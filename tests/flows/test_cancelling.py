"""These rest on private parts of Prefect's runner, so they also tell when those change."""

import asyncio
import inspect
import logging
from types import SimpleNamespace
from uuid import uuid4

import httpx
import pytest
from prefect._internal.observers import FlowRunCancellingObserver
from prefect.runner import Runner
from prefect.utilities.services import critical_service_loop

from fmsplan.flows.server.outages import POLLERS, hide_outage_tracebacks, may_pass
from fmsplan.flows.server.serving import _Runner


def test_cancel_is_heeded_after_prefects_observer_has_given_up():
    run, cancelled, outages = SimpleNamespace(id=uuid4()), [], [httpx.ConnectError("away")]

    async def read_flow_runs(**_):
        if outages:
            raise outages.pop()
        return [run]

    async def serve():
        runner = _Runner(print)
        observer = runner._cancelling_observer = FlowRunCancellingObserver(cancelled.append)
        observer._client = SimpleNamespace(read_flow_runs=read_flow_runs)
        observer.add_in_flight_flow_run_id(run.id)
        await runner.heed_cancellations()
        assert outages  # the observer still does the asking
        await runner._handle_cancellation_observer_failure()
        for _ in range(3):
            await runner.heed_cancellations()

    assert hasattr(Runner, "_handle_cancellation_observer_failure")
    asyncio.run(serve())
    assert cancelled == [run.id]


def test_prefects_runner_still_uses_what_is_overridden():
    source = inspect.getsource(Runner)
    for name in "handle_sigterm", "_handle_cancellation_observer_failure", "_cancelling_observer":
        assert f"self.{name}" in source


def test_a_runner_that_gives_up_polling_is_known_by_its_message():
    async def poll():
        raise httpx.ConnectError("away")

    with pytest.raises(RuntimeError) as gave_up:
        asyncio.run(critical_service_loop(poll, interval=0, printer=lambda *_: None))
    assert may_pass(gave_up.value) and not may_pass(RuntimeError("another"))


@pytest.mark.parametrize("poller", POLLERS, ids=lambda module: module.__name__)
def test_an_outage_leaves_no_traceback_and_another_error_does(poller, capsys, caplog, monkeypatch):
    async def poll():
        raise httpx.ConnectError("away")

    assert poller.critical_service_loop is critical_service_loop
    for module in POLLERS:  # so that all is put back afterwards
        monkeypatch.setattr(module, "critical_service_loop", critical_service_loop)
    for handler in logging.getLogger().handlers:
        monkeypatch.setattr(handler, "filters", handler.filters.copy())
    monkeypatch.setattr(logging, "raiseExceptions", True)
    hide_outage_tracebacks()
    with pytest.raises(RuntimeError) as gave_up:
        asyncio.run(poller.critical_service_loop(poll, interval=0))
    for error in gave_up.value, httpx.ConnectError("away"), ValueError("another"):
        logging.getLogger("prefect.runner").error("failed", exc_info=error)
    assert capsys.readouterr().out == ""
    assert [str(record.exc_info[1]) for record in caplog.records if record.exc_info] == ["another"]
