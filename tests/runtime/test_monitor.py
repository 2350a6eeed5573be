"""`chorister.Monitor`, alone and on a real SMTP conversation."""

import asyncio
import doctest
import pickle
import smtplib
from pathlib import Path

import pytest
from aiosmtpd.smtp import SMTP

import chorister
from chorister import Monitor, ProtocolViolation, Step

ROOT = Path(__file__).parents[2]
SMTP_EXAMPLE = ROOT / "examples" / "smtp.lt"
SHOP = "Shop[ in?order(id: int, note: str) . (out!yes . done! (+) out!no) ]"


def test_a_violation_says_what_was_expected_and_changes_nothing():
    monitor = Monitor("shop.lt", "Shop", text=SHOP)
    monitor.receive("in", "order(id: int, note: str)")
    expected = [
        Step(participant="Shop", action="send", channel="out", sort=s) for s in ("yes", "no")
    ]
    for wrong in (lambda: monitor.receive("out", "yes"), lambda: monitor.send("out")):
        with pytest.raises(ProtocolViolation, match="expects it to send `yes` or `no`") as caught:
            wrong()
        assert monitor.expected == list(caught.value.expected) == expected
    violation = pickle.loads(pickle.dumps(caught.value))
    assert violation.step == Step(participant="Shop", action="send", channel="out", sort=None)
    assert str(violation).startswith(f"shop.lt:1:{SHOP.index('out!yes') + 1}: Shop sends")
    monitor.send("out", "yes")
    assert not monitor.may_stop
    monitor.send("done")
    assert monitor.may_stop and monitor.expected == []
    with pytest.raises(ProtocolViolation, match="is over"):
        monitor.send("done")


def test_a_fresh_monitor_starts_again_without_the_file(write):
    first = Monitor(write("shop.lt", SHOP), "Shop")
    first.receive("in", "order")
    Path("shop.lt").unlink()
    second = first.fresh()
    second.receive("in", "order")
    second.send("out", "no")
    assert second.may_stop and not first.may_stop


def test_a_state_that_sends_and_receives():
    text = "C[ rec X . select (r?ok + q!again . X) ]"
    monitor = Monitor("c.lt", "C", text=text)
    monitor.send("q", "again")
    assert [step.action for step in monitor.expected] == ["receive", "send"]
    monitor.receive("r", "ok")
    assert monitor.may_stop


def test_a_service_may_rest():
    text = "S : service  C -> L : l<no> + C -> L : l<go> . L -> S : s<go> . S -> L : r"
    monitor = Monitor("p.gt", "S", text=text)
    assert monitor.may_stop
    monitor.receive("s", "go")
    assert not monitor.may_stop


def test_a_process_comes_before_its_projection():
    text = "protocol P = A -> B : a<x> + A -> B : a<y>  A[ a!x ]"
    assert [len(Monitor("p.lt", role, text=text).expected) for role in "AB"] == [1, 2]


@pytest.mark.parametrize(
    ("text", "role", "words"),
    [
        ("A[ a?x ] B[ b?y ]", "A", "deadlock"),
        (SHOP, "shop", "did you mean Shop"),
        ("", "A", "no part"),
    ],
)
def test_what_cannot_be_monitored(text, role, words):
    with pytest.raises(chorister.ChoristerError, match=words):
        Monitor("p.lt", role, text=text)


def test_the_manuals_session(monkeypatch):
    monkeypatch.chdir(ROOT)
    outcome = doctest.testfile("docs/running.md", module_relative=False, encoding="utf-8")
    assert outcome.attempted and not outcome.failed


class WatchedClient(smtplib.SMTP):
    """The standard library's client, which tells a monitor what it writes and reads."""

    def __init__(self, port, monitor):
        self.monitor, self.in_body = monitor, False
        super().__init__("127.0.0.1", port, local_hostname="localhost", timeout=60)

    def send(self, data):
        for line in (data if isinstance(data, str) else data.decode()).splitlines():
            word = ("dot" if line == "." else "line") if self.in_body else line.split()[0].upper()
            self.monitor.send("c", word)
        super().send(data)

    def getreply(self):
        code, text = super().getreply()
        self.monitor.receive("s", str(code))
        self.in_body = code == 354
        return code, text


class Mailbox:
    def __init__(self):
        self.delivered = []

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("nobody"):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.delivered.append((envelope.rcpt_tos, envelope.content))
        return "250 OK"


def converse(talk):
    """Let a watched client talk to a real server. Returns its monitor, and the mail."""
    mailbox, monitor = Mailbox(), Monitor(SMTP_EXAMPLE, "Client")

    def client(port):
        connection = WatchedClient(port, monitor)
        try:
            talk(connection)
        finally:
            connection.close()

    async def serve():
        loop = asyncio.get_running_loop()
        server = await loop.create_server(
            lambda: SMTP(mailbox, hostname="localhost"), "127.0.0.1", 0
        )
        async with server:
            await asyncio.to_thread(client, server.sockets[0].getsockname()[1])

    asyncio.run(serve())
    return monitor, mailbox.delivered


def test_smtplib_and_aiosmtpd_keep_to_the_example():
    def talk(client):
        to = ["nobody@example.org", "bob@example.org", "nobody2@example.org"]
        assert len(client.sendmail("ann@example.org", to, "Subject: Hi\n\n.\nBye\n")) == 2
        with pytest.raises(smtplib.SMTPRecipientsRefused):
            client.sendmail("ann@example.org", to[:1], "Hello")
        client.quit()

    monitor, delivered = converse(talk)
    assert monitor.may_stop
    assert delivered == [(["bob@example.org"], b"Subject: Hi\r\n\r\n.\r\nBye\r\n")]


def test_a_client_that_names_no_recipient_is_caught():
    def talk(client):
        client.ehlo()
        client.mail("ann@example.org")
        client.data("Hello")

    with pytest.raises(ProtocolViolation, match="sends `DATA` on `c`") as caught:
        converse(talk)
    assert {step.sort for step in caught.value.expected} == {"RCPT(to)", "RSET"}
