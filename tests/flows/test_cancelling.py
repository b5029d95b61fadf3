"""The mend rests on private parts of Prefect's runner, so this also tells when those change."""

import asyncio
import inspect
from types import SimpleNamespace
from uuid import uuid4

import httpx
import pytest
from prefect._internal.observers import FlowRunCancellingObserver
from prefect.runner import Runner
from prefect.utilities.services import critical_service_loop

from fmsplan.flows.server.serving import _may_pass, _Runner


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
    assert _may_pass(gave_up.value) and not _may_pass(RuntimeError("another"))
