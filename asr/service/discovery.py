"""Telling Home Assistant where the service is, by multicast DNS."""

import ipaddress
import logging
import re
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import ifaddr
from zeroconf import Error as ZeroconfError
from zeroconf.asyncio import AsyncServiceInfo, AsyncZeroconf

from asr.errors import Error

logger = logging.getLogger(__name__)

SERVICE_TYPE = "_wyoming._tcp.local."
# Bridges to containers and virtual machines, whose addresses mean nothing to another machine.
_INNER_NETWORKS = ("docker", "br-", "veth", "virbr", "podman", "hassio")


@asynccontextmanager
async def announced(host: str, port: int) -> AsyncIterator[None]:
    """Only on the networks where the service listens. `host` is the address that it is bound to."""
    addresses = addresses_of(host)
    # Home Assistant knows a service by this name, so it stays the same from one start to the next.
    name = f"wordhmm-{re.sub('[^A-Za-z0-9]+', '-', socket.gethostname())[:40]}-{port}"
    info = AsyncServiceInfo(
        SERVICE_TYPE, f"{name}.{SERVICE_TYPE}", port, parsed_addresses=addresses, server=f"{name}.local."
    )
    try:
        zeroconf = AsyncZeroconf(interfaces=addresses)
    except (OSError, RuntimeError) as failure:
        raise Error(f"cannot announce the service: {failure}") from failure
    async with zeroconf:
        try:
            await zeroconf.async_register_service(info, allow_name_change=True)
        except ZeroconfError as failure:
            raise Error(f"cannot announce the service: {failure!r}") from failure
        logger.info(f"Announced as {info.get_name()} at {', '.join(addresses)}.")
        yield


def addresses_of(host: str) -> list[str]:
    """Where other machines can reach a socket that is bound to `host`."""
    bound = ipaddress.ip_address(host)
    if not bound.is_unspecified:
        return [host]
    adapters = (adapter for adapter in ifaddr.get_adapters() if not adapter.name.startswith(_INNER_NETWORKS))
    own = (
        ipaddress.ip_address(ip.ip if isinstance(ip.ip, str) else ip.ip[0])
        for each in adapters
        for ip in each.ips
    )
    usable = [ip for ip in own if ip.version == bound.version and not (ip.is_loopback or ip.is_link_local)]
    if not usable:
        raise Error("cannot announce the service: this machine is on no network yet")
    return list(map(str, usable))
