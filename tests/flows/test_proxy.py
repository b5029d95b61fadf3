"""No request is made here."""

import os

import pytest

from fmsplan.flows.server import proxy

PROXY = "http://127.0.0.1:3128"


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    monkeypatch.setattr(os, "environ", {})


def test_the_users_exceptions_stay():
    os.environ.update(HTTP_PROXY=PROXY, NO_PROXY="erp.example, localhost")
    proxy.bypass_proxy("127.0.0.2")
    assert proxy.getproxies() == {"http": PROXY, "no": "erp.example,localhost,127.0.0.1,::1,127.0.0.2"}


def test_a_proxy_from_the_systems_settings_still_serves_other_hosts(monkeypatch):
    monkeypatch.setattr(proxy, "getproxies", lambda: {"https": PROXY})  # as from Windows' registry
    proxy.bypass_proxy()
    assert (os.environ["https_proxy"], os.environ["no_proxy"]) == (PROXY, "localhost,127.0.0.1,::1")
