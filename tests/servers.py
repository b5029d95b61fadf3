"""Served sites, and mocks of what stands around them, all on loopback."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from datetime import timedelta
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import takewhile
from threading import Thread

import httpx
from shops import travel_table, write_case

FMSPLAN = [sys.executable, "-c", "from fmsplan.flows.cli import main; main()"]
AUTH = "planner:only-for-tests"
WINDOWS = sys.platform == "win32"
OWN_GROUP = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP} if WINDOWS else {"start_new_session": True}


def eventually(look, what):
    """The patience is only there to end a test that hangs. A first run has the kernels to compile."""
    deadline = time.monotonic() + 600
    while not (found := look()):
        assert time.monotonic() < deadline, what()
        time.sleep(0.3)
    return found


def calendar(start):
    return f"""
        [calendar]
        shifts = [{{ name = "day", start = "{start:%H:%M:%S}", end = "{start + timedelta(hours=8):%H:%M}" }}]
        [plan]
        scheduler = "dispatch"
        time_limit = 1
        """


def write_site(folder, start):
    return write_case(
        folder,
        calendar(start),
        machines="machine M1 M2",
        routings="part,step,machine,minutes P,1,M1,60 P,1,M2,60",
        orders="order,part A,P B,P",
        travel=travel_table(["M1", "M2"]),
    )


def edit_site(site, settings="", **tables):
    """Each file is replaced whole, as `serve` may read it at any moment."""
    for file in write_case(site.with_name("edits"), settings, **tables).iterdir():
        eventually(partial(_replaced, file, site / file.name), lambda: "a file stays open")


def _replaced(source, target):
    with suppress(PermissionError):  # on Windows, while it is being read
        return source.replace(target)


class Program:
    def __init__(self, command, folder, environment):
        self.log = folder.with_suffix(".log")
        with self.log.open("w") as output:
            self.process = subprocess.Popen(
                command,
                cwd=folder,
                env=os.environ | environment,
                stdout=output,
                stderr=output,
                **OWN_GROUP,
            )

    def wait_for(self, text):
        eventually(
            lambda: text in self.log.read_text() or self.process.poll() is not None, self.log.read_text
        )
        assert text in self.log.read_text()

    def stop(self):
        """As a service's manager does."""
        self.process.send_signal(signal.CTRL_BREAK_EVENT if WINDOWS else signal.SIGTERM)
        return self.process.wait(120)

    def ctrl_c(self):
        """As from a terminal, which signals the children too. Windows sends one group no Ctrl-C."""
        if WINDOWS:
            return self.stop()
        os.killpg(self.process.pid, signal.SIGINT)
        return self.process.wait(120)


class Server:
    """`fmsplan serve` with its own server, and Prefect's REST API as the UI uses it."""

    def __init__(self, site, environment):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.site, self.port = site, free.getsockname()[1]
        home = site.with_name("prefect")  # with no runs of other tests in its database
        self.environment = environment | {"PREFECT_SERVER_API_AUTH_STRING": AUTH, "PREFECT_HOME": str(home)}
        self.url = f"http://127.0.0.1:{self.port}/api"
        self.api = httpx.Client(base_url=self.url, auth=tuple(AUTH.split(":")), trust_env=False, timeout=60)
        self.clients = {"PREFECT_API_URL": self.url, "PREFECT_API_AUTH_STRING": AUTH}

    def start(self):
        command = [*FMSPLAN, "serve", ".", "--port", str(self.port)]
        self.program = Program(command, self.site, self.environment)
        self.program.wait_for(f"The UI is at http://127.0.0.1:{self.port}")

    def post(self, path, **body):
        return self.api.post(path, json=body).raise_for_status().json()

    def deployment(self, name):
        [found] = self.post("deployments/filter", deployments={"name": {"any_": [name]}})
        return found["id"]

    def runs(self, name):
        return self.post(
            "flow_runs/filter", deployments={"name": {"any_": [name]}}, sort="EXPECTED_START_TIME_ASC"
        )

    def order(self, name, **parameters):
        return self.post(f"deployments/{self.deployment(name)}/create_flow_run", parameters=parameters)

    def read(self, name):
        return self.api.get(f"deployments/{self.deployment(name)}").json()

    def links(self, run):
        """The addresses that the run logs before it begins to plan."""
        logs = self.post("logs/filter", logs={"flow_run_id": {"any_": [run["id"]]}})
        top = takewhile(lambda entry: not entry["task_run_id"], logs)
        return [link for entry in top for link in re.findall(r"http://\S+/reports/\S+", entry["message"])]

    def events(self, name):
        found = self.post("events/filter", filter={"event": {"name": [name]}, "order": "ASC"})
        return [event["payload"] for event in found["events"]]

    def ended(self, run):
        def look():
            state = self.api.get(f"flow_runs/{run['id']}").json()["state"]
            return state["type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED") and state

        state = eventually(look, self.program.log.read_text)
        return state["name"], state["message"]

    def artifacts(self, run):
        found = self.post("artifacts/filter", artifacts={"flow_run_id": {"any_": [run["id"]]}})
        return {artifact["key"]: artifact["data"] for artifact in found}


@contextmanager
def running(command, folder, environment):
    program = Program(command, folder, environment)
    try:
        yield program
    finally:
        program.stop()


@contextmanager
def listener(status):
    """A web server that answers everything with `status`. Gives its address and the bodies that it got."""
    heard = []

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            heard.append(self.rfile.read(int(self.headers.get("Content-Length", 0))).decode() or self.path)
            self.send_response(status)
            self.end_headers()

        do_GET = do_POST = do_CONNECT = answer

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as mock:
        Thread(target=mock.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{mock.server_port}", heard
        finally:
            mock.shutdown()


def behind(proxy):
    names = {"http_proxy": proxy, "https_proxy": proxy, "no_proxy": ""}
    return names | {name.upper(): value for name, value in names.items()}
