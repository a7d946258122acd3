"""On loopback alone: nothing is announced to a network."""

import asyncio
import socket
from types import SimpleNamespace

import pytest
from zeroconf import ServiceStateChange
from zeroconf.asyncio import AsyncServiceBrowser, AsyncZeroconf

from asr.errors import Error
from asr.service import discovery


def test_a_browser_finds_the_service_and_sees_it_leave():
    async def browse(port):
        changes = asyncio.Queue()

        def note(name, state_change, **_):
            if name.split(".")[0].endswith(f"-{port}") and state_change != ServiceStateChange.Updated:
                changes.put_nowait((name, state_change))

        async with (
            asyncio.timeout(60),
            AsyncZeroconf(interfaces=["127.0.0.1"]) as client,
            AsyncServiceBrowser(client.zeroconf, "_wyoming._tcp.local.", handlers=[note]),
        ):
            async with discovery.announced("127.0.0.1", port):
                name, _ = await changes.get()
                info = await client.async_get_service_info("_wyoming._tcp.local.", name)
            return info.parsed_addresses(), info.port, (await changes.get())[1]

    # The port is in the name. Holding one keeps another run on this machine from announcing the same.
    with socket.create_server(("127.0.0.1", 0)) as held:
        port = held.getsockname()[1]
        assert asyncio.run(browse(port)) == (["127.0.0.1"], port, ServiceStateChange.Removed)


def test_only_addresses_that_another_machine_can_reach_are_chosen(monkeypatch):
    own = {"lo": ["127.0.0.1"], "docker0": ["198.51.100.1"], "eth0": ["192.0.2.7", ("fe80::1", 0, 2)]}
    adapters = [
        SimpleNamespace(name=name, ips=[SimpleNamespace(ip=ip) for ip in ips]) for name, ips in own.items()
    ]
    monkeypatch.setattr(discovery.ifaddr, "get_adapters", lambda: adapters)
    assert discovery.addresses_of("0.0.0.0") == ["192.0.2.7"]
    with pytest.raises(Error, match="on no network"):
        discovery.addresses_of("::")
