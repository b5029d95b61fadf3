"""No test here listens beyond loopback: the guard is a plain function."""

import os
import socket

import pytest
from shops import write_case

from fmsplan.data.errors import InputError
from fmsplan.data.reader import read_case
from fmsplan.flows.retrying import with_retries
from fmsplan.flows.server.listening import address, check_host, check_port


@pytest.mark.parametrize("auth", [None, "", ":", "admin:", "admin"])
@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.7", "localhost.example"])
def test_beyond_loopback_needs_a_password(host, auth):
    with pytest.raises(InputError, match="PREFECT_SERVER_API_AUTH_STRING"):
        check_host(host, auth)


@pytest.mark.parametrize(
    ("host", "auth", "url"),
    [
        ("127.0.0.1", None, "http://127.0.0.1:80"),
        ("localhost", None, "http://localhost:80"),
        ("::1", None, "http://[::1]:80"),
        ("0.0.0.0", "admin:word", "http://127.0.0.1:80"),
    ],
)
def test_loopback_or_a_password_is_enough(host, auth, url):
    check_host(host, auth)
    assert address(host, 80) == url


def test_a_port_in_use_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as ours, pytest.raises(InputError, match="choose another"):
        check_port(*ours.getsockname())


@pytest.fixture
def site(tmp_path):
    """Its orders end in the middle of a cell."""
    routings = "part,step,machine,minutes P,1,M1,60"
    return write_case(tmp_path, machines="machine M1", routings=routings, orders='order,part A,"P')


@pytest.mark.parametrize("deleted", [False, True])
def test_an_export_under_way_is_waited_for(site, deleted):
    os.utime(site / "orders.csv", (2**32, 2**32))  # fresh, however slow the test is
    if deleted:
        (site / "orders.csv").unlink()
    case = with_retries(
        site, lambda: read_case(site), sleep=lambda _: write_case(site, orders="order,part A,P")
    )
    assert list(case.orders) == ["A"]


def test_a_fault_in_a_file_at_rest_fails_at_once(site):
    os.utime(site / "orders.csv", (0, 0))
    with pytest.raises(InputError, match=r"orders\.csv"):
        with_retries(site, lambda: read_case(site), sleep=lambda _: pytest.fail("tried again"))


def test_a_file_error_that_lasts_fails_after_the_last_pause(site):
    def locked():
        raise PermissionError("in use")

    slept = []
    with pytest.raises(PermissionError):
        with_retries(site, locked, sleep=slept.append)
    assert slept == [2, 10, 30]
