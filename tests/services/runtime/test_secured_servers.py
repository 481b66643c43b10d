"""SASL over TLS to Kafka and a password over TLS to Redis, against the real servers."""

import asyncio
import dataclasses
from contextlib import closing

import pytest
import redis
import trustme
from cryptography.hazmat.primitives import serialization as keys
from kafka.admin import (
    ACL,
    ACLFilter,
    ACLOperation,
    ACLPermissionType,
    ACLResourcePatternType,
    ResourcePattern,
    ResourcePatternFilter,
    ResourceType,
)
from kafka.errors import KafkaError

from milkrun_runtime.errors import StartError
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic, ensure_topics
from milkrun_runtime.local.kafka_server import KafkaServer
from milkrun_runtime.local.process import free_port
from milkrun_runtime.local.redis_server import RedisServer
from milkrun_runtime.redis import connections
from milkrun_runtime.settings import Settings
from tests.services.runtime.kafka.adder import add_up, send
from tests.waiting import eventually

PASSWORD = "correct-horse"


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pem")
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca")
    trustme.CA().cert_pem.write_to_path(folder / "other-ca")
    for name, identity in (("server", "127.0.0.1"), ("client", "client.example")):
        issued = authority.issue_cert(identity)
        key = keys.load_pem_private_key(issued.private_key_pem.bytes(), None)
        pkcs8 = key.private_bytes(keys.Encoding.PEM, keys.PrivateFormat.PKCS8, keys.NoEncryption())
        (folder / name).write_bytes(pkcs8 + issued.cert_chain_pems[0].bytes())
    return lambda name: str(folder / name)


@pytest.fixture(scope="module")
def secured_kafka(pem, tmp_path_factory):
    """Settings for a listener with SASL over TLS, and for one with mutual TLS."""
    sasl, mutual = (f"127.0.0.1:{free_port()}" for _ in range(2))
    module = "org.apache.kafka.common.security.plain.PlainLoginModule"
    properties = {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "allow.everyone.if.no.acl.found": "true",
        "super.users": "User:ANONYMOUS",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": pem("server"),
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": pem("ca"),
        "listener.name.ssl.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": f'{module} required user_m="{PASSWORD}";',
    }
    listeners = {"SASL_SSL": sasl, "SSL": mutual}
    with KafkaServer(
        tmp_path_factory.mktemp("kafka"), listeners=listeners, overrides=properties
    ) as kafka:
        shared = {"kafka_ca_file": pem("ca"), "partitions": 1}
        login = {"kafka_username": "m", "kafka_password": PASSWORD}
        own = {"kafka_cert_file": pem("client")}
        yield {
            "operator": Settings(kafka.address, partitions=1),
            "sasl": Settings(sasl, "SASL_SSL", prefix="sasl.", **login, **shared),
            "mutual": Settings(mutual, "SSL", prefix="mutual.", **own, **shared),
        }


@pytest.fixture(scope="module")
def secured_redis(pem, tmp_path_factory):
    port = free_port()
    options = ["--port", "0", "--tls-port", str(port), "--requirepass", PASSWORD]
    options += ["--tls-cert-file", pem("server"), "--tls-key-file", pem("server")]
    options += ["--tls-ca-cert-file", pem("ca")]
    with RedisServer(tmp_path_factory.mktemp("redis"), options=options):
        yield Settings(
            redis=f"rediss://127.0.0.1:{port}",
            redis_password=PASSWORD,
            redis_ca_file=pem("ca"),
            redis_cert_file=pem("client"),
        )


@pytest.mark.parametrize("listener", ["sasl", "mutual"])
def test_both_kafka_clients_work_on_a_secured_listener(secured_kafka, listener):
    settings = secured_kafka[listener]
    ensure_topics(settings)
    send(settings, b"5")
    add_up(settings, until=5)
    assert [record.value for record in read_topic(settings, Topic.EVENTS)] == [b"5"]


@pytest.mark.parametrize("fault", ["password", "authority", "no certificate"])
def test_kafka_is_not_reached_with_the_wrong_credentials(secured_kafka, pem, fault):
    listener, change = {
        "password": ("sasl", {"kafka_password": "wrong-horse"}),
        "authority": ("sasl", {"kafka_ca_file": pem("other-ca")}),
        "no certificate": ("mutual", {"kafka_cert_file": ""}),
    }[fault]
    settings = dataclasses.replace(secured_kafka[listener], **change)
    with pytest.raises(KafkaError) as refusal:
        clients.admin(settings, bootstrap_timeout_ms=1000).list_topics()
    assert "horse" not in str(refusal.value)


def test_a_user_who_may_only_read_and_write_needs_the_topics_made_first(secured_kafka, caplog):
    operator = dataclasses.replace(secured_kafka["operator"], prefix="limited.")
    settings = dataclasses.replace(secured_kafka["sasl"], prefix="limited.")
    topics = ResourcePattern(ResourceType.TOPIC, "limited.", ACLResourcePatternType.PREFIXED)
    rights = [(ACLOperation.READ, topics), (ACLOperation.WRITE, topics)]
    rights.append((ACLOperation.DESCRIBE, ResourcePattern(ResourceType.CLUSTER, "kafka-cluster")))
    acls = [ACL("User:m", "*", right, ACLPermissionType.ALLOW, on) for right, on in rights]
    anywhere = ResourcePatternFilter(ResourceType.ANY, None, ACLResourcePatternType.ANY)
    everything = ACLFilter(None, None, ACLOperation.ANY, ACLPermissionType.ANY, anywhere)
    with closing(clients.admin(operator)) as admin:
        admin.create_acls(acls)
        try:
            eventually(lambda: len(admin.describe_acls(everything)[0]) == len(acls))
            with pytest.raises(
                StartError, match=r"(?s)1 partitions.*state \(cleanup.policy=compact"
            ):
                ensure_topics(settings)
            ensure_topics(operator)
            send(settings, b"5")
            add_up(settings, until=5)
        finally:
            admin.delete_acls([everything])
    assert "allow this user DescribeConfigs" in caplog.text


def test_both_redis_clients_work_with_a_password_over_tls(secured_redis):
    async def read():
        async with connections.connect_async(secured_redis) as client:
            return await client.get("key")

    with connections.connect(secured_redis) as client:
        client.set("key", "value")
    assert asyncio.run(read()) == b"value"


@pytest.mark.parametrize("fault", ["password", "authority", "no certificate"])
def test_redis_is_not_reached_with_the_wrong_credentials(secured_redis, pem, fault):
    change = {
        "password": {"redis_password": "wrong-horse"},
        "authority": {"redis_ca_file": pem("other-ca")},
        "no certificate": {"redis_cert_file": ""},
    }[fault]
    with pytest.raises(redis.ConnectionError) as refusal:
        connections.connect(dataclasses.replace(secured_redis, **change)).ping()
    assert "horse" not in str(refusal.value)
