"""Speed with a large zone, beside Prometheus Alertmanager. docs/performance.md explains each figure."""

import json
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import click

from dispatchctl.dispatch import following
from dispatchctl.simulators.centre import ControlRoom
from dispatchctl.simulators.http import HttpReceiver
from dispatchctl.simulators.server import free_port
from dispatchctl.store import incidents, outbox
from tests.mariadb import mirror_settings, start_mariadb
from tests.running import Node, until, usage
from tests.world import message

KINDS = ["pump", "pump", "ladder", "tanker", "rescue", "utility", "utility", "command", "ambulance", "ambulance"]
STATIONS = {
    f"s{n}": {
        "cad_names": f"BW S{n}",
        "ric": 200000 + n,
        "cover": f"s{(n + 1) % 22}",
        "vehicles": {f"V{i}": it for i, it in enumerate(KINDS)},
    }
    for n in range(22)
}
TEMPLATE = message(station="BW S#", seqno="F#####", latitude="50.#LAT")
numbers = iter(range(10**9))


def document(number):
    filled = TEMPLATE.replace(b"F#####", b"FO%09d" % number).replace(b"S#", b"S%d" % (number % 22))
    return filled.replace(b"#LAT", b"%04d" % (number * 397 % 10000))


class Client:
    """One lasting HTTP connection, the same for both products."""

    def __init__(self, port, path):
        self.peer, self.path = socket.create_connection(("127.0.0.1", port), 30), path
        self.peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def post(self, body):
        head = f"POST {self.path} HTTP/1.1\r\nHost: x\r\nContent-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n"
        self.peer.sendall(head.encode() + body)
        assert self.peer.recv(65536).startswith(b"HTTP/1.1 200")


def delay(client, body, receiver, seqno):
    start, seen = time.monotonic(), len(receiver.seen)
    client.post(body)
    pages = receiver.wait_for(lambda pages: any(seqno in it.text for it in pages[seen:]))
    return (next(it.at for it in pages[seen:] if seqno in it.text) - start) * 1000


def rate(client, bodies):
    start = time.monotonic()
    for body in bodies:
        client.post(body)
    return round(len(bodies) / (time.monotonic() - start))


def alertmanager(folder, samples):
    with ExitStack() as stack:
        hook, port = stack.enter_context(HttpReceiver()), free_port()
        route = {"receiver": "hook", "group_by": ["..."], "group_wait": "0s"}
        (folder / "am.yml").write_text(
            json.dumps({"route": route, "receivers": [{"name": "hook", "webhook_configs": [{"url": hook.url}]}]})
        )
        options = [
            f"--config.file={folder}/am.yml",
            f"--storage.path={folder}/am",
            f"--web.listen-address=127.0.0.1:{port}",
        ]
        server = stack.enter_context(
            subprocess.Popen(
                ["prometheus-alertmanager", *options, "--cluster.listen-address="], stderr=subprocess.DEVNULL
            )
        )
        stack.callback(server.kill)
        until(lambda: socket.socket().connect_ex(("127.0.0.1", port)) == 0)
        print(f"alertmanager, idle: {usage(server.pid)[0]:.0f} MB")
        client, alerts = (
            Client(port, "/api/v2/alerts"),
            [b'[{"labels": {"alertname": "A%06d"}}]' % n for n in range(samples + 2000)],
        )
        delays = [(time.sleep(0.02), delay(client, alerts[n], hook, f"A{n:06}"))[1] for n in range(samples)]
        print(
            f"alertmanager: median {statistics.median(delays):.2f} ms, burst {rate(client, alerts[samples:])} a second"
        )


def latencies(node, samples):
    client, found = Client(node.http, "/intervention"), []
    for number in (next(numbers) for _ in range(samples)):
        found.append(delay(client, document(number), node.web, f"FO{number:09}"))
        time.sleep(0.02)
        with node.desk() as desk:
            for incident in incidents.open_incidents(desk.db):
                following.close(desk, desk.tables.incident(44, incident.number))
    return f"median {statistics.median(found):.2f} ms, 99th percentile {statistics.quantiles(found, n=100)[98]:.1f} ms"


def command(node, *words):
    """Its seconds and its peak megabytes."""
    start = time.monotonic()
    whole = ["/usr/bin/time", "-f%M", sys.executable, "-m", "dispatchctl", "--config", node.folder, *words]
    done = subprocess.run(whole, capture_output=True, text=True, check=True)
    return time.monotonic() - start, int(done.stderr.split()[-1]) / 1024


COPIES = """WITH RECURSIVE c(n) AS (SELECT ? UNION ALL SELECT n + 1 FROM c WHERE n + 1 < ?),
    copy AS (SELECT n, printf('FH%09d', n) AS name, (500000 - n) * 769000 AS ago FROM c)"""
COPY_INTO = (
    """INSERT INTO journal SELECT NULL, origin, n * 1000 + position % 1000, at - ago, zone, actor, 'incident/' || name,
    kind, payload FROM copy CROSS JOIN journal WHERE subject = 'incident/FO000000000'""",
    """INSERT INTO outbox SELECT printf('0%09d', n) || id, zone, 'incident/' || name, kind, priority, slot, queued_at,
    state, holder, changed, item, progress FROM copy CROSS JOIN outbox WHERE subject = 'incident/FO000000000'""",
    """INSERT INTO incidents SELECT zone, name, node, stage, event_type, opened_at - ago, opened_at - ago, due_at, latitude,
    longitude, address, replace(body, number, name) FROM copy CROSS JOIN incidents WHERE number = 'FO000000000'""",
)


def add_history(node, first, count):
    """Copies of one closed incident, with all its records and pages, under other numbers and spread over the past."""
    for start in range(first, first + count, 2000):
        with node.desk() as desk:
            for statement in COPY_INTO:
                desk.db.execute(f"{COPIES} {statement}", (start, min(start + 2000, first + count)))


def during(node, samples, *commands):
    stop, children = threading.Event(), []

    def repeat():
        while not stop.is_set():
            whole = [
                sys.executable,
                "-m",
                "dispatchctl",
                "--config",
                node.folder,
                *commands[len(children) % len(commands)],
            ]
            children.append(subprocess.Popen(whole, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
            while children[-1].poll() is None and not stop.wait(0.05):
                pass
        children[-1].kill()

    thread = threading.Thread(target=repeat)
    thread.start()
    time.sleep(2)
    print(f"during {' '.join(commands[0][:2])}: {latencies(node, samples)}")
    stop.set()
    thread.join()


@click.command()
@click.option("--samples", default=200)
@click.option("--history", default=410_000, help="About 4 GB of disk for ten years.")
def bench(samples, history):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        alertmanager(folder, samples)
        node = Node(stack, folder / "node", stack.enter_context(ControlRoom()))
        node.log = subprocess.DEVNULL
        mirror = mirror_settings(node, start_mariadb(stack, folder)[0])
        node.configure(node.settings | mirror | {"probe": {}}, {"stations": STATIONS, "route": "web"})
        for name in "ab":
            rows = (
                f"m{n},Sample {name},s{n % 22},{['leader ba', 'driver ba', 'ba', 'driver ba', 'ba'][n % 5]},{300000 + n}"
                for n in range(1500)
            )
            (folder / name).write_text("\n".join(["id,name,station,qualifications,ric", *rows]))
        node.cli("crew", "import", folder / "a")
        node.start("listen", "page", "probe")
        time.sleep(2)
        idle = {name: usage(it.pid)[2] for name, it in node.services.items()}
        time.sleep(10)
        for name, service in node.services.items():
            memory, _, seconds = usage(service.pid)
            print(f"{name}, idle: {memory:.0f} MB, {(seconds - idle[name]) * 10:.1f}% CPU")
        for words in (["status"], ["incident", "list"], ["crew", "available", "m1"]):
            print(f"{' '.join(words)}: {statistics.median(command(node, *words)[0] for _ in range(5)) * 1000:.0f} ms")
        print(f"empty database: {latencies(node, samples)}")
        add_history(node, 1, min(history, 41_000))
        export = ["report", "export-csv", "-o", str(folder / "out.csv")]
        print("export of one year: {:.1f} s, {:.0f} MB".format(*command(node, *export)))
        add_history(node, 41_001, history - 41_000)
        print(f"{history} incidents: {latencies(node, samples)}")
        print("export of all: {:.1f} s, {:.0f} MB".format(*command(node, *export)))
        during(node, samples, export)
        during(node, samples, ["crew", "import", str(folder / "b")], ["crew", "import", str(folder / "a")])
        during(node, samples, ["db", "mirror"])
        during(node, samples, ["db", "purge", "--older-than", "1d"])
        print(
            f"burst: {rate(Client(node.http, '/intervention'), [document(next(numbers)) for _ in range(2000)])} a second"
        )

        until(lambda: not outbox.backlog(node.store.db), 120)
        node.web.delay, client = 1, Client(node.http, "/intervention")
        rate(client, [document(next(numbers)).replace(b"1080011", b"3090011") for _ in range(2295)])
        client.post(document(number := next(numbers)))
        seen = len(node.web.seen)
        pages = node.web.wait_for(lambda pages: any(f"FO{number:09}" in it.text for it in pages[seen - 1 :]))
        print(
            f"storm: {sum(f'FO{number:09}' not in it.text for it in pages[seen:])} other pages went out before the urgent one"
        )


if __name__ == "__main__":
    bench()
