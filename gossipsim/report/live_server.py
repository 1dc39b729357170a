"""Serves a live run's page to one user on this computer. Only `gossipsim live` imports this."""

import asyncio
import json
import secrets
from collections.abc import Callable
from typing import Any

from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application, HTTPError, RequestHandler

from gossipsim.base.errors import InputError, for_the_shell
from gossipsim.experiment.live import LiveSession
from gossipsim.report.page import live_page

_ADDRESS = "127.0.0.1"
_MOST_BYTES = 65_536  # of a request


class _Handler(RequestHandler):
    def initialize(self, session: LiveSession, host: str, token: str) -> None:
        self.session, self._host, self._token = session, host, token

    def set_default_headers(self) -> None:
        self.set_header("Cache-Control", "no-store")
        self.set_header("Referrer-Policy", "same-origin")  # the address holds the token
        self.set_header("X-Content-Type-Options", "nosniff")
        self.set_header("X-Frame-Options", "DENY")

    def prepare(self) -> None:
        """Any web page can make a browser call this port, even under a name of its own."""
        headers, origin = self.request.headers, f"http://{self._host}"
        token = self.request.query_arguments.get("token", [b""])[0]
        if (
            headers.get("Host") != self._host
            or headers.get("Origin", origin) != origin
            or not secrets.compare_digest(token, self._token.encode())
        ):
            raise HTTPError(403)

    def write_error(self, status_code: int, **kwargs: Any) -> None:
        hint = "This address is out of date. Open the whole one that gossipsim live last printed."
        text = hint if status_code == 403 else self._reason
        if self.request.method == "GET":
            self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(text if self.request.method == "GET" else {"error": text})

    def get(self, command: str) -> None:
        if command:
            raise HTTPError(404)
        plan = self.session.plan
        self.write(live_page(plan.name, plan.description, self.session.opening()))

    def post(self, command: str) -> None:
        try:
            request = json.loads(self.request.body)
        except (ValueError, RecursionError):
            raise HTTPError(400) from None
        try:
            self.write(self._obey(command, request))
        except (InputError, OSError) as error:
            self.set_status(400)
            self.write({"error": str(error)})

    def _obey(self, command: str, request: Any) -> dict[str, Any]:
        session, word = self.session, None
        seen = request.pop("seen", None) if isinstance(request, dict) else None
        if command == "scenario":
            return {"scenario": session.scenario()}
        if command == "advance":
            word = session.advance(request)
        elif command == "intervene":
            word = session.intervene(request)
        elif command == "restart":
            session.restart()
        elif command == "save" and seen and session.view(seen):
            word = "Not saved: another tab had changed the run. This is how it stands now."
        elif command == "save":
            word = f"Saved. Repeat it with: gossipsim run {for_the_shell(session.save())}"
            self.settings["on_save"](word)
        elif command != "look":
            raise HTTPError(404)
        return {"word": word} | session.view(seen)


async def serve(
    session: LiveSession, port: int, on_start: Callable[[str], None], on_save: Callable[[str], None]
) -> None:
    """Runs until it is cancelled. `on_start` gets the address to open, and `on_save` a line."""
    try:
        sockets = bind_sockets(port, _ADDRESS)
    except OSError as error:
        raise InputError(f"{port} cannot be used: {error.strerror}", file="--port") from None
    port, token = sockets[0].getsockname()[1], secrets.token_urlsafe(16)
    host = _ADDRESS if port == 80 else f"{_ADDRESS}:{port}"  # as a browser writes it
    application = Application(
        [("/(.*)", _Handler, {"session": session, "host": host, "token": token})],
        log_function=lambda handler: None,
        on_save=on_save,
    )
    server = HTTPServer(application, max_body_size=_MOST_BYTES)
    server.add_sockets(sockets)
    try:
        on_start(f"http://{host}/?token={token}")
        await asyncio.Event().wait()
    finally:
        server.stop()
        await server.close_all_connections()
