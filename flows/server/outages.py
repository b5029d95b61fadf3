"""Tell an outage of Prefect's server from other errors, and keep its tracebacks off the terminal."""

import logging
from functools import partial
from http import HTTPStatus

import httpx
from prefect._internal import _observation_delivery
from prefect.exceptions import ObjectNotFound
from prefect.runner import _scheduled_run_poller
from prefect.utilities.services import critical_service_loop

_PASSING_REFUSALS = (HTTPStatus.NOT_FOUND, HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
_RUNNER_GAVE_UP = "Service exceeded error threshold."  # a bare RuntimeError, after three failed polls
# Prefect's modules that poll the server. They pass no `printer` to the loop, so it prints tracebacks.
POLLERS = (_observation_delivery, _scheduled_run_poller)


def may_pass(error: BaseException | None) -> bool:
    """Whether the server is away or failing, or has come back without our deployments."""
    if error is None:
        return False
    if isinstance(error, BaseExceptionGroup):
        return all(map(may_pass, error.exceptions))
    if isinstance(error, httpx.HTTPStatusError):
        return error.response.is_server_error or error.response.status_code in _PASSING_REFUSALS
    if isinstance(error, httpx.TransportError | ObjectNotFound | ConnectionError):
        return True
    return str(error) == _RUNNER_GAVE_UP or may_pass(error.__cause__)


def _is_no_outage(record: logging.LogRecord) -> bool:
    error = record.exc_info[1] if record.exc_info else None
    return not (isinstance(error, httpx.TransportError) or str(error) == _RUNNER_GAVE_UP)


def hide_outage_tracebacks() -> None:
    """For the rest of the process. Serving tells of an outage in one line. Other errors still show."""
    logging.raiseExceptions = False  # or every entry that cannot be sent to the server is complained of
    for handler in logging.getLogger().handlers:
        handler.addFilter(_is_no_outage)
    for module in POLLERS:
        vars(module)["critical_service_loop"] = partial(critical_service_loop, printer=lambda *_: None)
