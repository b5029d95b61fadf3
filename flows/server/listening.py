"""Where a site's servers may listen."""

import socket
from ipaddress import ip_address

from fmsplan.data.errors import input_error

_EVERY_ADDRESS = {"0.0.0.0": "127.0.0.1", "": "127.0.0.1", "::": "::1"}  # each with its loopback


def is_loopback(host: str) -> bool:
    """No name but localhost is looked up: what it means can change after the check."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check_host(host: str, auth: str | None) -> None:
    """Whoever reaches Prefect's API can run code here, so the network gets it only behind a password."""
    user, _, password = (auth or "").partition(":")
    if not is_loopback(host) and not (user.strip() and password.strip()):
        cure = "set PREFECT_SERVER_API_AUTH_STRING to user:password first"
        raise input_error("--host", f"'{host}' is beyond loopback, which needs authentication; {cure}")


def listen(host: str, port: int) -> socket.socket:
    return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)


def check_port(host: str, port: int) -> None:
    """Otherwise another program's server could be taken for ours."""
    try:
        listen(host, port).close()
    except OSError as error:
        cure = "choose another, or set PREFECT_API_URL to use a server that runs already"
        raise input_error("--port", f"cannot listen on {host}:{port} ({error.strerror}); {cure}") from None


def address(host: str, port: int) -> str:
    """How this machine reaches a server that listens on `host`."""
    host = _EVERY_ADDRESS.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def public_address(host: str, port: int) -> str:
    """How the machines that may reach it do."""
    return address(socket.gethostname() if host in _EVERY_ADDRESS else host, port)
