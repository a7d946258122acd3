"""What `asr studio` and `asr serve` share: a socket to listen on."""

import errno
import ipaddress
import socket

from asr.errors import Error

_WINDOWS_PORT_IS_TAKEN = 10013  # WSAEACCES: a port that is reserved, or that a program holds exclusively.


def listen_on(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as failure:  # A name that cannot be encoded is a TypeError.
        raise Error(f"cannot listen on {host}, port {port}: {_cause(failure)}") from failure


def _cause(failure: OSError | TypeError) -> str:
    """`os.strerror` knows neither Windows' socket errors nor anyone's failures to look a name up."""
    if isinstance(failure, TypeError) or isinstance(failure.__context__, socket.gaierror):
        return "no such host"
    cause = str(failure.strerror or failure).partition(" (while attempting")[0]
    if failure.errno in (errno.EADDRINUSE, _WINDOWS_PORT_IS_TAKEN):
        return f"{cause}; stop the program that has it, or choose another port"
    return cause


def is_loopback(listener: socket.socket) -> bool:
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


def location(listener: socket.socket) -> str:
    """The host and port, as they go into an address for clients."""
    host, port = listener.getsockname()[:2]
    if ipaddress.ip_address(host).is_unspecified:
        host = socket.gethostname()
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
