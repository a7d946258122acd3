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


WIRED = "eth0", "192.0.2.7", 24


def on_networks(monkeypatch, networks, routed):
    adapters = [
        SimpleNamespace(name=name, nice_name=name, ips=[SimpleNamespace(ip=ip, network_prefix=prefix)])
        for name, ip, prefix in networks
    ]
    monkeypatch.setattr(discovery.ifaddr, "get_adapters", lambda: adapters)
    monkeypatch.setattr(discovery, "_address_towards", lambda target: routed)


def test_only_addresses_that_another_machine_can_reach_are_chosen(monkeypatch):
    inner = [("lo", "127.0.0.1", 8), ("docker0", "198.51.100.1", 16), ("eth0", ("fe80::1", 0, 2), 64)]
    on_networks(monkeypatch, [*inner, WIRED], None)
    assert discovery.addresses_of("0.0.0.0") == ["192.0.2.7"]
    with pytest.raises(Error, match="on no network"):
        discovery.addresses_of("::")


@pytest.mark.parametrize("routed", ["203.0.113.2", None])
@pytest.mark.parametrize(
    ("name", "prefix"),
    [
        *((name, 24) for name in ("tun0", "wg0", "tailscale0", "utun3", "lxdbr0", "vmnet8", "bridge100")),
        ("Hyper-V Virtual Ethernet Adapter", 20),
        ("office", 32),
    ],
)
def test_a_vpn_or_bridge_is_passed_over_even_if_it_has_the_route(monkeypatch, name, prefix, routed):
    on_networks(monkeypatch, [(name, "203.0.113.2", prefix), WIRED], routed)
    assert discovery.addresses_of("0.0.0.0") == ["192.0.2.7"]


def test_among_other_networks_the_route_decides(monkeypatch):
    on_networks(monkeypatch, [("lab", "203.0.113.2", 24), ("br0", "192.0.2.7", 24)], "192.0.2.7")
    assert discovery.addresses_of("0.0.0.0") == ["192.0.2.7"]


def test_the_system_is_asked_for_the_route():
    assert discovery._address_towards("127.0.0.1") == "127.0.0.1"  # noqa: SLF001
