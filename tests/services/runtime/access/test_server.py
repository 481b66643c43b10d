import asyncio

import grpc
import pytest
import trustme

from milkrun import v1
from milkrun.client import Tls
from milkrun.client.channel import Endpoint
from milkrun.errors import InputError
from milkrun_runtime import access
from milkrun_runtime.errors import StartError
from milkrun_runtime.settings import Settings


def answer_of(handler, tls=None):
    """The status and text with which a server, set up from the environment, answers one call."""

    async def run():
        server = access.grpc_server(Settings())
        method = grpc.unary_unary_rpc_method_handler(handler, v1.Place.FromString)
        server.add_generic_rpc_handlers(
            [grpc.method_handlers_generic_handler("Test", {"Ask": method})]
        )
        port = access.bind(server, Settings())
        await server.start()
        try:
            with pytest.raises(StartError, match="in use"):
                access.bind(access.grpc_server(Settings()), Settings(port=port))
            async with Endpoint(f"127.0.0.1:{port}", tls=tls).async_channel() as channel:
                return "OK", (await channel.unary_unary("/Test/Ask")(b"", timeout=60)).decode()
        except grpc.RpcError as error:
            return error.code().name, error.details()
        finally:
            await server.stop(0)

    return asyncio.run(run())


async def greet(request, context):
    return b"hello"


def test_tls_alone_asks_no_certificate_of_the_caller(tmp_path, monkeypatch):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "pem")
    monkeypatch.setenv("MILKRUN_TLS_CERT_FILE", str(tmp_path / "pem"))
    monkeypatch.setenv("MILKRUN_TLS_KEY_FILE", str(tmp_path / "pem"))
    assert answer_of(greet, Tls(tmp_path / "ca.pem")) == ("OK", "hello")
    assert answer_of(greet, Tls())[0] == answer_of(greet)[0] == "UNAVAILABLE"


def test_what_a_bug_says_stays_out_of_the_answer():
    async def broken(request, context):
        raise RuntimeError("redis://:secret@host")

    assert answer_of(broken) == ("INTERNAL", "the service failed; its log has the cause")


def test_a_wider_address_is_refused_before_it_is_bound():
    wide = Settings(host="192.0.2.1")
    for refuse in (access.check_settings, lambda settings: access.bind(None, settings)):
        with pytest.raises(InputError, match="MILKRUN_HOST"):
            refuse(wide)
