"""Telling Home Assistant where the service is, by multicast DNS."""

import ipaddress
import logging
import re
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

import ifaddr
from zeroconf import Error as ZeroconfError
from zeroconf.asyncio import AsyncServiceInfo, AsyncZeroconf

from asr.errors import Error

logger = logging.getLogger(__name__)

SERVICE_TYPE = "_wyoming._tcp.local."
# Bridges to containers and virtual machines, whose addresses mean nothing to another machine.
_INNER_NETWORKS = ("docker", "br-", "veth", "virbr", "podman", "hassio")
# Tunnels, and more such bridges, as Linux and macOS name them and as Windows describes them.
_VIRTUAL = re.compile(
    r"^(u?tun|tap|wg|ppp|ipsec|zt|nordlynx|lx[cd]br|incusbr|vmnet|vboxnet|cni|flannel|bridge\d{3})"
    r"|vpn|tunnel|wireguard|tailscale|zerotier|hyper-v|vmware|virtualbox",
    re.IGNORECASE,
)
_MDNS_GROUPS = {4: "224.0.0.251", 6: "ff02::fb"}
_MDNS_PORT = 5353


@asynccontextmanager
async def announced(host: str, port: int) -> AsyncIterator[None]:
    """Only on a network where the service listens. `host` is the address that it is bound to."""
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
    """Where the home's network reaches a socket bound to `host`. Just one: Home Assistant tries no other."""
    bound = ipaddress.ip_address(host)
    if not bound.is_unspecified:
        return [host]
    routed = _address_towards(_MDNS_GROUPS[bound.version])
    drawbacks = {}
    for adapter in ifaddr.get_adapters():
        for own in () if adapter.name.startswith(_INNER_NETWORKS) else adapter.ips:
            ip = ipaddress.ip_address(own.ip if isinstance(own.ip, str) else own.ip[0])
            if ip.version == bound.version and not (ip.is_loopback or ip.is_link_local):
                # A VPN may take every route. One of any name is apt to be alone in its network.
                is_alone = own.network_prefix == ip.max_prefixlen
                drawbacks[str(ip)] = bool(_VIRTUAL.search(adapter.nice_name)), is_alone, str(ip) != routed
    if not drawbacks:
        raise Error("cannot announce the service: this machine is on no network yet")
    return [min(drawbacks, key=drawbacks.__getitem__)]


def _address_towards(target: str) -> str | None:
    """The one that the system would send from. Connecting a datagram socket sends nothing."""
    family = socket.AF_INET6 if ":" in target else socket.AF_INET
    with suppress(OSError), socket.socket(family, socket.SOCK_DGRAM) as probe:
        probe.connect((target, _MDNS_PORT))
        return probe.getsockname()[0]
    return None
