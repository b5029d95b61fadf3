import os
import signal
import subprocess
import sys
from unittest.mock import MagicMock

import pytest

from fmsplan.flows import server


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_spares_the_embedded_server_and_still_reaches_the_run(monkeypatch):
    codes, client = [], MagicMock()
    client.__enter__().api_healthcheck.return_value = None

    def get_client(**_):
        """In place of the server, a child that gets a SIGINT."""
        script = "import signal as s; s.signal(s.SIGINT, s.SIG_DFL); s.raise_signal(s.SIGINT)"
        codes.append(subprocess.run([sys.executable, "-c", script]).returncode)
        return client

    monkeypatch.setattr(server, "get_client", get_client)
    server.connect()
    assert codes == [0, -signal.SIGINT]  # only the first client starts a server
