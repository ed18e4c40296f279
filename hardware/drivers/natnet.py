"""A NatNet client that follows one rigid body. Multicast has never been exercised."""

import math
import select
import socket
import struct
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress

from pitchlab.core import InputError, MocapPose, Pose2, RobotError
from pitchlab.core.errors import import_extra
from pitchlab.hardware.drivers import natnet_packets as packets
from pitchlab.hardware.drivers.clock import Clock
from pitchlab.hardware.settings import NatNetSettings

_GREETING = packets.packet(packets.CONNECT, packets.SENDER.pack(b"pitchlab", *[0] * 8))
_GREETING_PERIOD_S = 0.25
_KEEP_ALIVE_PERIOD_S = 1.0
# Two quartz clocks part by less than this many seconds a second.
_CLOCK_DRIFT = 1e-4
# A stamp that goes back by more than this is Motive starting again, not a late packet.
_RESTART_S = 2.0
_MAX_WAITING_POSES = 100_000


class NatNetClient:
    """Poses of one rigid body, stamped with the time of their exposure on the robot's clock."""

    def __init__(
        self,
        settings: NatNetSettings,
        clock: Clock,
        timeout_s: float,
        in_use: Callable[[], AbstractContextManager[None]] = nullcontext,
    ) -> None:
        import_extra("natnet", "mocap")
        self._settings, self._clock, self._in_use = settings, clock, in_use
        self._name = f"Motive at {settings.host}:{settings.command_port}"
        self._robot_in_body = Pose2(*settings.body_in_robot).inverse()
        self._lock = threading.Lock()
        self._poses: deque[MocapPose] = deque(maxlen=_MAX_WAITING_POSES)
        self._streamed: list[int] = []
        self._offset_s, self._stamp, self._kept_alive_at = math.inf, -math.inf, time.monotonic()
        self._pose_stamp = -math.inf
        self._unreadable: str | None = None
        self._sockets: list[socket.socket] = []
        try:
            self._open_sockets()
            self.server = self._greet(timeout_s)
        except BaseException as error:
            self.close()
            if not isinstance(error, OSError):
                raise
            raise RobotError(
                f"No answer from {self._name} ({error.strerror or 'timed out'}). Check that its "
                "streaming is on, and driver.mocap.host and driver.mocap.command_port."
            ) from None
        self._heard_at = self._advanced_at = self._tracked_at = clock.now()

    def poll(self) -> tuple[MocapPose, ...]:
        """The poses delivered since the last call, in order of arrival."""
        with self._in_use():
            self.receive()
            self._require_one_body()
            return tuple(self._poses.popleft() for _ in range(len(self._poses)))

    def check(self, stale_s: float) -> None:
        """Raise if the stream has stopped or stands still, or has lost the robot for too long."""
        self.receive()
        self._require_one_body()
        now = self._clock.now()
        if now - self._heard_at > stale_s and self._unreadable is not None:
            raise RobotError(
                f"{self._name} sends frames of NatNet {'.'.join(map(str, self.server.version))} "
                f"that cannot be read ({self._unreadable}). Versions 2.5 to 4.5 can."
            )
        if now - self._heard_at > stale_s:
            raise RobotError(
                f"{self._name} has sent no frame for {now - self._heard_at:.1f} s. Check the "
                "network, and that driver.mocap.multicast_group is set if it streams by multicast."
            )
        if self._heard_at - self._advanced_at > stale_s:
            raise RobotError(
                f"{self._name} has stamped every frame {self._stamp:g} s for "
                f"{self._heard_at - self._advanced_at:.1f} s, so their poses have no time. Check "
                "that it is live, and not paused in a recorded take."
            )
        if now - self._tracked_at > self._settings.untracked_s:
            raise RobotError(
                f"{self._name} has not tracked the robot for {now - self._tracked_at:.0f} s; it "
                f"streams the rigid bodies {self._streamed}. Check the markers and "
                "driver.mocap.body_id, or raise driver.mocap.untracked_s."
            )

    def receive(self) -> None:
        """Take in what has arrived, without waiting. Any thread may call this."""
        with self._lock:
            for each in self._sockets:
                with suppress(OSError):
                    while True:
                        datagram, (sender, _) = each.recvfrom(65535)
                        if sender == self._motive_address:
                            self._take(datagram)
            if self._sockets and time.monotonic() - self._kept_alive_at > _KEEP_ALIVE_PERIOD_S:
                self._kept_alive_at = time.monotonic()
                # A Motive that was restarted has forgotten us, and needs greeting again.
                silent = self._clock.now() - self._heard_at > _KEEP_ALIVE_PERIOD_S
                self._send(_GREETING if silent else packets.packet(packets.KEEP_ALIVE))

    def close(self) -> None:
        """Let go of the sockets."""
        with self._lock:
            while self._sockets:
                self._sockets.pop().close()

    def _open_sockets(self) -> None:
        settings = self._settings
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.connect((settings.host, settings.command_port))  # sends nothing; finds the route
            self._motive_address, interface = probe.getpeername()[0], probe.getsockname()[0]
        # Not connected, since Motive may stream from another port than it is asked on.
        self._new_socket().bind((interface, 0))
        if settings.multicast_group is not None:
            data = self._new_socket()
            data.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            data.bind(("", settings.data_port))
            membership = socket.inet_aton(settings.multicast_group) + socket.inet_aton(interface)
            data.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)

    def _new_socket(self) -> socket.socket:
        created = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._sockets.append(created)
        created.setblocking(False)
        return created

    def _send(self, datagram: bytes) -> None:
        with suppress(OSError):
            self._sockets[0].sendto(datagram, (self._motive_address, self._settings.command_port))

    def _greet(self, timeout_s: float) -> packets.ServerInfo:
        deadline, greeted_at = time.monotonic() + timeout_s, -math.inf
        while (now := time.monotonic()) < deadline:
            if now - greeted_at >= _GREETING_PERIOD_S:
                self._send(_GREETING)
                greeted_at = now
            if select.select(self._sockets[:1], [], [], _GREETING_PERIOD_S)[0]:
                # Windows reports a greeting that met a closed port as a reset.
                with suppress(struct.error, ConnectionResetError):
                    datagram, (sender, _) = self._sockets[0].recvfrom(65535)
                    kind, _ = packets.HEADER.unpack_from(datagram)
                    if kind == packets.SERVER_INFO and sender == self._motive_address:
                        return packets.decode_server_info(datagram[packets.HEADER.size :])
        raise TimeoutError

    def _take(self, datagram: bytes) -> None:
        try:
            kind, length = packets.HEADER.unpack_from(datagram)
            payload = datagram[packets.HEADER.size :]
            if kind != packets.FRAME or length != len(payload):
                return
            frame = packets.decode_frame(payload, self.server, self._settings.up)
        except (struct.error, ValueError) as error:
            self._unreadable = str(error)
            return
        self._heard_at, self._unreadable = self._clock.now(), None
        if frame.stamp != self._stamp:
            self._advanced_at = self._heard_at
        self._streamed = sorted(frame.bodies)
        exposed_at = self._to_our_clock(frame)
        wanted = self._settings.body_id
        if wanted is None and len(self._streamed) == 1:
            wanted = self._streamed[0]
        if wanted is not None and (body := frame.bodies.get(wanted)) is not None:
            self._tracked_at = self._heard_at
            if frame.stamp != self._pose_stamp:
                self._poses.append(MocapPose(exposed_at, body @ self._robot_in_body))
            self._pose_stamp = frame.stamp

    def _to_our_clock(self, frame: packets.MocapFrame) -> float:
        """The quickest delivery so far is taken to have spent no time on the network."""
        elapsed_s = frame.stamp - self._stamp
        if elapsed_s < -_RESTART_S:
            self._offset_s = math.inf
        self._stamp = frame.stamp
        allowed_s = self._offset_s + _CLOCK_DRIFT * max(elapsed_s, 0.0)
        self._offset_s = min(allowed_s, self._heard_at - frame.latency_s - frame.stamp)
        return frame.stamp + self._offset_s

    def _require_one_body(self) -> None:
        if self._settings.body_id is None and len(self._streamed) > 1:
            raise InputError(
                f"{self._name} streams the rigid bodies {self._streamed}. "
                "Set driver.mocap.body_id to the robot's."
            )
