from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

from multitake import Multitake

admin = Multitake.from_environment()


def signed_in_user(request: SimpleHTTPRequestHandler) -> str | None:
    # YOUR SIGN-IN GOES HERE: check the session, and return its user's id or None.
    # This stand-in believes the address, so anyone can claim to be anyone.
    return parse_qs(urlsplit(request.path).query).get("user", [None])[0]


class Handler(SimpleHTTPRequestHandler):
    def do_POST(self) -> None:
        is_token = urlsplit(self.path).path == "/token"
        if not (is_token and (user := signed_in_user(self))):
            self.send_error(401 if is_token else 404)
            return
        token = admin.tokens.create(user, limits={"daily_image_quota": 40})
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(token.model_dump_json().encode())


handler = partial(Handler, directory=Path(__file__).parent / "public")
ThreadingHTTPServer(("127.0.0.1", 5173), handler).serve_forever()
