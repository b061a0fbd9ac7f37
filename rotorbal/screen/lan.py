"""How a phone finds this machine: its addresses, and a QR code for each."""

import io
import ipaddress

import ifaddr
import segno


def own_addresses() -> list[str]:
    """Return this machine's IPv4 addresses, the likeliest first. Nothing is sent to find them."""
    found = (ip.ip for adapter in ifaddr.get_adapters() for ip in adapter.ips)
    addresses = {ipaddress.IPv4Address(text) for text in found if isinstance(text, str)}
    usable = [a for a in addresses if not (a.is_loopback or a.is_link_local)]
    # Wi-Fi and hotspots mostly use 192.168, then 10; containers and virtual machines use 172.
    rank = {192: 0, 10: 1}
    return [str(a) for a in sorted(usable, key=lambda a: (rank.get(a.packed[0], 2), a))]


def qr_rows(url: str) -> list[str]:
    """Return the code as rows of "1" for dark and "0" for light, without its margin."""
    return ["".join(map(str, row)) for row in segno.make_qr(url).matrix]


def qr_text(url: str) -> str:
    text = io.StringIO()
    segno.make_qr(url).terminal(text, compact=True, border=2)
    return text.getvalue()
