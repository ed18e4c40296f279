"""Access control. The dashboard moves a machine, so every request and socket passes here."""

import ipaddress
import secrets
from dataclasses import dataclass
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    # Vue compiles templates in the page, hence `unsafe-eval`; no other origin is ever allowed.
    "content-security-policy": "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; "
    "frame-ancestors 'none'",
    "referrer-policy": "no-referrer",
    "x-content-type-options": "nosniff",
}


@dataclass(frozen=True)
class Guard:
    """ASGI middleware. The page needs the token in its URL, and hands it on in a cookie."""

    app: ASGIApp
    token: str
    host: str
    """What the server was told to listen on."""
    port: int

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
            return
        reason = self._refusal(HTTPConnection(scope))
        if reason is not None and scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
            return
        if reason is not None:
            await PlainTextResponse(reason, 403)(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                if scope["path"] == "/":
                    cookie = f"{self._cookie}={self.token}; HttpOnly; SameSite=Strict; Path=/"
                    headers.append("set-cookie", cookie)
            await send(message)

        await self.app(scope, receive, send_with_headers)

    @property
    def _cookie(self) -> str:
        # Browsers share cookies between ports, and two dashboards may run side by side.
        return f"pitchlab-{self.port}"

    def _refusal(self, request: HTTPConnection) -> str | None:
        host = request.headers.get("host", "")
        if not self._is_ours(host):
            return "Refused: this is not the dashboard's host name."
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return "Refused: the request comes from another site."
        given = request.query_params.get("token", "")
        if not given and request.scope["path"] != "/":
            given = request.cookies.get(self._cookie, "")
        if not secrets.compare_digest(given.encode(), self.token.encode()):
            return "Refused: open the whole address that `pitchlab dashboard` printed."
        return None

    def _is_ours(self, host: str) -> bool:
        """A name could have been pointed at us by its owner, so only our own names pass."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
            if name in ("localhost", self.host.lower()):
                return True
            return ipaddress.ip_address(name).is_loopback or self.host in ("0.0.0.0", "::")
        except ValueError:
            return False
