"""Addresses of real robots, `naoqi://HOST[:PORT]` and `rollo://HOST[:PORT]`."""

import re
from typing import NamedTuple
from urllib.parse import urlsplit

from pitchlab.core import InputError
from pitchlab.hardware.drivers.real_robot import RealRobot
from pitchlab.hardware.settings import DriverSettings
from pitchlab.robots.nao import NaoSettings
from pitchlab.robots.rollo import RolloSettings

DEFAULT_PORTS = {"naoqi": 9559, "rollo": 900}
SCHEMES = tuple(DEFAULT_PORTS)


class Address(NamedTuple):
    """The parsed address of a real robot."""

    scheme: str
    host: str
    port: int


def parse_address(address: str) -> Address:
    """Split an address. There is no default host: a command must not reach a robot by chance."""
    try:
        parts = urlsplit(address.strip())
        scheme, host, port = parts.scheme, parts.hostname, parts.port
        extras = parts.username or parts.path.strip("/") or parts.query or parts.fragment
        if scheme in SCHEMES and host and re.fullmatch(r"\w[\w.-]*", host) and not extras:
            host.encode("idna")
            if port != 0:
                return Address(scheme, host, port or DEFAULT_PORTS[scheme])
    except ValueError:
        pass
    raise InputError(
        f"Cannot use the robot address {address!r}. Write naoqi://HOST[:PORT] or "
        "rollo://HOST[:PORT], with a host name or an IPv4 address."
    )


def open_robot(
    address: str,
    driver: DriverSettings | None = None,
    nao: NaoSettings | None = None,
    rollo: RolloSettings | None = None,
    mocap: bool = False,
    picture_size: tuple[int, int] = (320, 240),
) -> RealRobot:
    """Connect to a real robot, or to `pitchlab serve`. `mocap` insists on motion capture."""
    scheme, host, port = parse_address(address)
    driver = driver or DriverSettings()
    if scheme == "naoqi":
        from pitchlab.hardware.drivers.nao.robot import NaoqiRobot

        return NaoqiRobot(host, port, driver, nao or NaoSettings(), mocap, picture_size)
    from pitchlab.hardware.drivers.rollo import UdpRollo

    return UdpRollo(host, port, driver, rollo or RolloSettings(), mocap, picture_size)
