import os
import signal
import subprocess
import sys
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest

from fmsplan.flows.server import connection, own_server
from fmsplan.flows.server.served import ServedSite


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_spares_the_embedded_server_and_still_reaches_the_run(monkeypatch):
    codes, client = [], MagicMock()
    client.__enter__().api_healthcheck.return_value = None

    def get_client(**_):
        """In place of the server, a child that gets a SIGINT."""
        script = "import signal as s; s.signal(s.SIGINT, s.SIG_DFL); s.raise_signal(s.SIGINT)"
        codes.append(subprocess.run([sys.executable, "-c", script]).returncode)
        return client

    monkeypatch.setattr(connection, "get_client", get_client)
    connection.connect()
    assert codes == [0, -signal.SIGINT]  # only the first client starts a server


def test_on_windows_the_embedded_server_is_started_while_ctrl_c_is_ignored(monkeypatch):
    """Simulated: a child inherits what SetConsoleCtrlHandler(None, ...) was last told."""
    ignored, inherited, windll, client = [False], [], MagicMock(), MagicMock()
    windll.kernel32.SetConsoleCtrlHandler = lambda handler, ignore: ignored.append(handler is None and ignore)
    client.__enter__().api_healthcheck.return_value = None
    monkeypatch.setattr(connection, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(connection, "ctypes", SimpleNamespace(windll=windll))
    monkeypatch.setattr(connection, "get_client", lambda **_: inherited.append(ignored[-1]) or client)
    connection.connect()
    assert (inherited, ignored[-1]) == ([True, False], False)


def test_on_windows_a_sites_server_gets_a_process_group_of_its_own(monkeypatch, tmp_path):
    """Simulated: Windows ignores start_new_session, and sends no Ctrl-C to a new group."""
    windows = MagicMock(CREATE_NEW_PROCESS_GROUP=0x200)
    monkeypatch.setattr(own_server, "sys", SimpleNamespace(platform="win32", executable="python.exe"))
    monkeypatch.setattr(own_server, "subprocess", windows)
    monkeypatch.setattr(own_server, "_wait_for", lambda *_: None)
    with own_server.own_server("127.0.0.1", 0, ServedSite(tmp_path, "cell", None)) as child:
        assert windows.Popen.call_args.kwargs["creationflags"] == 0x200
        child.communicate.assert_not_called()
    child.communicate.assert_called_once()
