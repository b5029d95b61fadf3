"""Keep requests to this machine away from the factory's proxy, which cannot reach it."""

import os
from urllib.request import getproxies

_LOOPBACK = ("localhost", "127.0.0.1", "::1")


def bypass_proxy(*hosts: str) -> None:
    """For loopback and `hosts`, in this process and its children. Other hosts keep their proxy."""
    proxies = getproxies()
    direct = [host.strip() for host in proxies.pop("no", "").split(",") if host.strip()]
    if not proxies or "*" in direct:
        return
    # Once NO_PROXY is set, Python stops reading the system's proxy settings on Windows and macOS.
    for scheme, url in proxies.items():
        os.environ.setdefault(f"{scheme}_proxy", url)
    os.environ["NO_PROXY"] = os.environ["no_proxy"] = ",".join(dict.fromkeys([*direct, *_LOOPBACK, *hosts]))
