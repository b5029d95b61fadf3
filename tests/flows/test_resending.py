import asyncio

import httpx
import pytest
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route

from fmsplan.flows.server.resending import Resending


def post(failures, status=503, strict=True):
    """Like Prefect's server, this one answers an error with a status, and raises it again."""
    bodies = []

    async def echo(request):
        bodies.append(await request.body())
        if len(bodies) <= failures:
            raise OSError("database is locked")
        return Response(bodies[-1], 201)

    async def parts():
        yield b"plan "
        yield b"now"

    async def ask():
        handlers = {Exception: lambda request, error: Response(status_code=status)}
        app = Starlette(routes=[Route("/", echo, methods=["POST"])], exception_handlers=handlers)
        transport = httpx.ASGITransport(Resending(app, tries=3, first_pause=0), raise_app_exceptions=strict)
        async with httpx.AsyncClient(transport=transport) as client:
            return await client.post("http://127.0.0.1/", content=parts())

    return asyncio.run(ask()), bodies


@pytest.mark.parametrize("failures", [0, 1, 2])
def test_a_request_that_meets_a_busy_database_is_repeated_whole(failures):
    answer, bodies = post(failures)
    assert (answer.status_code, answer.content) == (201, b"plan now")
    assert bodies == [b"plan now"] * (failures + 1)


def test_a_database_that_stays_busy_is_reported():
    answer, bodies = post(9, strict=False)
    assert (answer.status_code, len(bodies)) == (503, 3)


def test_other_errors_are_neither_repeated_nor_hidden():
    answer, bodies = post(1, status=500, strict=False)
    assert (answer.status_code, len(bodies)) == (500, 1)
    with pytest.raises(OSError, match="locked"):
        post(1, status=500)
