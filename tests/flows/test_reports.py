import os
import socket

import httpx
import pytest
from prefect.settings import PREFECT_API_AUTH_STRING, temporary_settings

from fmsplan.flows.server.report_server import report_server
from fmsplan.flows.server.reports import ADDRESS_VARIABLE, links
from fmsplan.flows.server.served import ServedSite

PLAN = "plans/2027-03-04-0600-früh/r1"
PASSWORD = ("planner", "only-for-tests")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    in_plan = ("report.html", "plan.xlsx", "summary.json", "input/plan.xlsx")
    for name in (
        "orders.csv",
        "report.html",
        "plans/.draft/r1/report.html",
        *(f"{PLAN}/{n}" for n in in_plan),
    ):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(name, encoding="utf-8")
    return ServedSite(folder, "Cell #2", None)


@pytest.fixture(scope="module")
def client(site):
    with (
        temporary_settings({PREFECT_API_AUTH_STRING: ":".join(PASSWORD)}),
        report_server("127.0.0.1", None, site) as address,
        httpx.Client(base_url=f"{address}/reports/Cell%20%232/", auth=PASSWORD, trust_env=False) as client,
    ):
        yield client


def test_a_plans_links_lead_to_its_files(site, client, monkeypatch):
    monkeypatch.setenv(ADDRESS_VARIABLE, str(client.base_url.join("/")))
    report, workbook = map(client.get, links(site, site.folder / PLAN).values())
    assert (report.text, workbook.content.decode()) == (f"{PLAN}/report.html", f"{PLAN}/plan.xlsx")
    assert report.headers["Content-Security-Policy"].startswith("sandbox")
    assert workbook.headers["Content-Disposition"].startswith("attachment")


@pytest.mark.parametrize(
    "path",
    [
        "orders.csv",
        "report.html",
        "plans/",
        "plans/.draft/r1/report.html",
        f"{PLAN}/summary.json",
        f"{PLAN}/input/plan.xlsx",
        f"{PLAN}/%2e%2e/%2e%2e/%2e%2e/report.html",
        f"{PLAN}0/report.html",
        f"../annex/{PLAN}/report.html",
    ],
)
def test_nothing_else_of_the_folder_is_offered(client, path):
    assert client.get(path).status_code == 404


@pytest.mark.skipif(os.name == "nt", reason="links need privileges")
def test_a_link_to_another_file_is_not_followed(site, client):
    (site.folder / "what-if" / "001").mkdir(parents=True)
    (site.folder / "what-if" / "001" / "report.html").symlink_to(site.folder / "orders.csv")
    assert client.get("what-if/001/report.html").status_code == 404


def test_files_are_read_only_and_need_the_password(client):
    path = f"{PLAN}/report.html"
    assert {client.request(method, path).status_code for method in ("PUT", "POST", "DELETE")} == {405}
    assert {client.get(path, auth=auth).status_code for auth in (None, ("planner", "wrong"))} == {401}


def test_a_port_in_use_does_not_stop_the_serving(site, capsys):
    with socket.create_server(("127.0.0.1", 0)) as ours, report_server(*ours.getsockname(), site) as address:
        assert httpx.get(
            f"{address}/reports/Cell%20%232/{PLAN}/report.html", auth=PASSWORD, trust_env=False
        ).is_success
    assert "choose another --port" in capsys.readouterr().err
