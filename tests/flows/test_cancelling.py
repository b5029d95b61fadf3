"""The mend rests on private parts of Prefect's runner, so this also tells when those change."""

import asyncio
from types import SimpleNamespace
from uuid import uuid4

import httpx
from prefect._internal.observers import FlowRunCancellingObserver
from prefect.runner import Runner

from fmsplan.flows.serving import _Runner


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
