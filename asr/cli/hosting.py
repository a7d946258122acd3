"""What `asr studio` and `asr serve` share: an optional extra, and a socket to listen on."""

import errno
import ipaddress
import os
import socket
from importlib.util import find_spec

from asr.errors import Error


def require_extra(extra: str, *modules: str) -> None:
    if missing := [module for module in modules if find_spec(module) is None]:
        remedy = f"In a clone of the project, run: pip install '.[{extra}]'"
        raise Error(f"`asr {extra}` needs {', '.join(missing)}. {remedy}")


def listen_on(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as failure:  # A name that cannot be encoded is a TypeError.
        number = getattr(failure, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "no such host"
        if number == errno.EADDRINUSE:
            cause += "; stop the program that has it, or choose another port"
        raise Error(f"cannot listen on {host}, port {port}: {cause}") from failure


def is_loopback(listener: socket.socket) -> bool:
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


def location(listener: socket.socket) -> str:
    """The host and port, as they go into an address for clients."""
    host, port = listener.getsockname()[:2]
    if ipaddress.ip_address(host).is_unspecified:
        host = socket.gethostname()
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
