"""A loopback proxy that puts TLS and SASL in front of a broker that has neither."""

import socket
import socketserver
import struct
import threading
from contextlib import suppress

from scramp import ScramException, ScramMechanism

_API_VERSIONS, _SASL_HANDSHAKE, _SASL_AUTHENTICATE = 18, 17, 36
_AUTHENTICATION_FAILED = 58


class Gateway(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, broker, tls_context, login=None):
        """`login` is a mechanism, a user name and a password."""
        super().__init__(("127.0.0.1", 0), _Connection)
        host, port = broker.split(":")
        self.broker = (host, int(port))
        self.tls_context = tls_context
        self.login = login
        self.address = "{}:{}".format(*self.server_address)
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()


class _Connection(socketserver.BaseRequestHandler):
    def handle(self):
        self.admitted = self.server.login is None
        self.scram = None
        with (
            suppress(OSError, struct.error),
            self.server.tls_context.wrap_socket(self.request, server_side=True) as client,
            socket.create_connection(self.server.broker) as self.upstream,
        ):
            while True:
                _write(client, self._answer(_read(client)))

    def _answer(self, request):
        api, _, _, name_length = struct.unpack_from(">hhih", request)
        correlation, body = request[4:8], request[10 + name_length :]
        if api == _SASL_HANDSHAKE:
            return correlation + struct.pack(">hi", 0, 1) + _string(self.server.login[0])
        if api == _SASL_AUTHENTICATE:
            return correlation + self._authenticate(body[4:].decode())
        if api != _API_VERSIONS and not self.admitted:
            raise ConnectionError
        _write(self.upstream, request)
        response = _read(self.upstream)
        if api == _API_VERSIONS:
            return _with_sasl(response)
        # Clients go on to the address that the broker gives as its own.
        return response.replace(
            _endpoint(*self.server.broker), _endpoint(*self.server.server_address)
        )

    def _authenticate(self, token):
        mechanism, user, password = self.server.login
        try:
            reply = "" if mechanism == "PLAIN" else self._scram_step(token)
            if mechanism == "PLAIN":
                self.admitted = token.split("\0")[1:] == [user, password]
            refused = mechanism == "PLAIN" and not self.admitted
        except ScramException:
            reply, refused = "", True
        code, message = (_AUTHENTICATION_FAILED, "wrong password") if refused else (0, "")
        return (
            struct.pack(">h", code)
            + _string(message)
            + struct.pack(">i", len(reply))
            + reply.encode()
        )

    def _scram_step(self, token):
        if self.scram is None:
            name, user, password = self.server.login
            mechanism = ScramMechanism(name)
            self.scram = mechanism.make_server({user: mechanism.make_auth_info(password)}.get)
            self.scram.set_client_first(token)
            return self.scram.get_server_first()
        self.scram.set_client_final(token)
        self.admitted = True
        return self.scram.get_server_final()


def _with_sasl(response):
    """An ApiVersions response, of version 0 to 2, that offers SASL too."""
    (count,) = struct.unpack_from(">i", response, 6)
    end = 10 + 6 * count
    offers = struct.pack(">6h", _SASL_HANDSHAKE, 1, 1, _SASL_AUTHENTICATE, 0, 0)
    return response[:6] + struct.pack(">i", count + 2) + response[10:end] + offers + response[end:]


def _string(text):
    return struct.pack(">h", len(text)) + text.encode()


def _endpoint(host, port):
    return _string(host) + struct.pack(">i", port)


def _read(peer):
    def exactly(size):
        data = b""
        while len(data) < size and (more := peer.recv(size - len(data))):
            data += more
        return data

    return exactly(*struct.unpack(">i", exactly(4)))


def _write(peer, frame):
    peer.sendall(struct.pack(">i", len(frame)) + frame)
