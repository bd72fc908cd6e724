"""Media from an `https:` URL, on a loopback server with a certificate of the test's own."""

import ssl
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from chalicelib.core import addresses
from tests.harness.servers import Server
from tests.media.test_imports import PICTURE, imported, original

NAME = "shop.invalid"


class SecureHost(Server):
    def __init__(self, certificate):
        super().__init__()
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(certificate)
        self._http.socket = context.wrap_socket(self._http.socket, server_side=True)
        self.netloc = f"{NAME}:{self._http.server_port}"

    def answer(self, request):
        return 200, PICTURE


@pytest.fixture
def secure_host(api, configure, monkeypatch, tmp_path):
    configure(allow_private_imports=True)
    resolve = addresses.resolve
    monkeypatch.setattr(addresses, "resolve", lambda _, port: resolve("127.0.0.1", port))
    monkeypatch.setenv("no_proxy", "*")

    def make(name=NAME, days_left=1, trusted=True):
        key, end = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC) + timedelta(days_left)
        subject = x509.Name.from_rfc4514_string(f"CN={name}")
        certificate = (
            x509.CertificateBuilder(subject, subject, key.public_key(), 1, end - timedelta(9), end)
            .add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), critical=False)
            .sign(key, hashes.SHA256())
        )
        pem, path = serialization.Encoding.PEM, tmp_path / "host.pem"
        private = key.private_bytes(
            pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        path.write_bytes(certificate.public_bytes(pem) + private)
        if trusted:
            monkeypatch.setenv("SSL_CERT_FILE", str(path))
        return SecureHost(path)

    return make


def test_a_file_is_downloaded_over_tls(api, secure_host):
    with secure_host() as host:
        media = imported(api, f"https://{host.netloc}/a.png")

    assert original(api, media) == PICTURE
    assert [request.headers["Host"] for request in host.requests] == [host.netloc]


@pytest.mark.parametrize(
    "fault", [{"trusted": False}, {"name": "other.invalid"}, {"days_left": -1}], ids=str
)
def test_a_bad_certificate_is_named_and_nothing_is_asked(api, secure_host, fault):
    with secure_host(**fault) as host:
        media = imported(api, f"https://{host.netloc}/a.png")

    assert (media["status"], host.requests) == ("REJECTED", [])
    assert media["error"] == {
        "code": "download_failed",
        "message": f"The TLS certificate of {NAME} could not be verified.",
    }
