import _thread
import os
import signal
import threading
from pathlib import Path

import pytest
from shops import write_case

from fmsplan.flows.cli import main

SETTINGS = """
[calendar]
timezone = "UTC"
shifts = [{ name = "day", start = "06:00", end = "14:00" }]
"""


class Desk:
    """A case and a plan of its two pieces. The order has since grown to three, so a new plan differs."""

    PLAN = "plan case --local --start 2027-03-01"

    def __init__(self, capsys):
        self.capsys = capsys
        write_case(
            Path("case"),
            SETTINGS,
            machines="machine M1",
            routings="part,step,machine,minutes P,1,M1,120",
            orders="order,part,quantity A,P,2",
        )
        assert self.run(self.PLAN)[0] == 0
        self.old = self.files("plan")
        write_case(Path("case"), orders="order,part,quantity A,P,3")

    def run(self, line):
        """The exit code, and what went to standard error."""
        self.capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main(line.split())
        return stopped.value.code, self.capsys.readouterr().err

    def files(self, folder):
        """Hidden drafts and empty folders count too."""
        paths = (path for path in Path(folder).rglob("*") if path.name != ".lock")
        return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in paths}


@pytest.fixture
def desk(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FMSPLAN_TRACEBACK", raising=False)
    return Desk(capsys)


@pytest.fixture
def ctrl_c():
    """Sends a real SIGINT to the main thread, from any thread. A background job would ignore it."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    main = threading.main_thread().ident
    yield _thread.interrupt_main if os.name == "nt" else lambda: signal.pthread_kill(main, signal.SIGINT)
    signal.signal(signal.SIGINT, previous)
