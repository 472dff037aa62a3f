"""Backups, checks, migrations, retention and the mirror."""

import getpass
import socket
import sqlite3
import subprocess
from pathlib import Path

import pytest

from dispatchctl.simulators.server import free_port
from dispatchctl.store import database, log
from dispatchctl.store.journal import Store
from dispatchctl.store.schema import MIGRATIONS
from tests.running import until
from tests.world import FIRE, tables_of


def over(world, **attributes):
    world.receive(**{"remarks": "SECRETREMARK", "callername": "SECRETNAME"} | attributes)
    world.send()
    world.wait(7200)
    world.send("control_room")


def test_a_backup_is_restored_and_a_file_that_is_none_is_refused(world, tmp_path):
    world.receive()
    assert world.cli("db", "backup", tmp_path / "copy").output == ""
    world.receive(seqno="F2")
    world.store.close()
    assert "not a sound backup" in world.cli("db", "restore", world.folder / "node.yaml", status=1).stderr
    world.cli("db", "restore", tmp_path / "copy")
    assert [it["incident"] for it in world.json("incident", "list")] == [FIRE]


def test_check_finds_and_repairs_a_table_that_left_its_journal(world):
    world.enrol()
    over(world)
    world.cli("db", "check")
    world.store.db.execute("UPDATE outbox SET state = 'pending'")
    assert FIRE in world.cli("db", "check", status=1).stderr
    world.cli("db", "check", "--repair")
    assert world.unsent() == []


def test_a_migration_keeps_the_data_and_a_newer_database_is_refused(world):
    world.receive()
    later = database.connect(world.store.path, (*MIGRATIONS, ("ALTER TABLE incidents ADD COLUMN extra TEXT",)))
    assert later.execute("SELECT number, extra FROM incidents").fetchall() == [(FIRE, None)]
    assert "install the later release" in world.cli("incident", "list", status=1).stderr


def test_a_database_of_schema_version_1_opens_whole(world):
    world.store.close()
    world.store.path.unlink()
    with sqlite3.connect(world.store.path) as db:
        db.executescript(Path(__file__).with_name("version-1.sql").read_text())
    world.cli("db", "check")
    assert "a later release" not in world.cli("log").stdout
    assert world.json("report", "show", FIRE)["cause"] == "13"


def test_purge_leaves_no_personal_byte_here_or_on_the_neighbour(world):
    over(world)
    world.receive(b"SECRETJUNK")
    world.cli("incident", "note", FIRE, "SECRETNOTE")
    world.cli("report", "set", FIRE, "summary=SECRETSUMMARY", "cause=13")
    neighbour = Store(None, "gent")
    for step in (["log"], ["db", "purge", "--older-than", "1d"]):
        world.cli(*step)
        with neighbour.transaction("test") as tx:
            tx.merge(record for _, record in log.search(world.store.db))
    assert not any(b"SECRET" in file.read_bytes() for file in world.config.state_dir.glob("*.db*"))
    assert "SECRET" not in "".join(neighbour.db.iterdump()) and tables_of(neighbour) == tables_of(world.store)
    assert world.json("report", "show", FIRE)["cause"] == "13"


@pytest.fixture
def mariadb(stack, tmp_path):
    port, common = free_port(), ["--no-defaults", f"--datadir={tmp_path}/data", f"--user={getpass.getuser()}"]
    subprocess.run(["mariadb-install-db", *common, "--innodb-log-file-size=8M"], check=True, capture_output=True)
    options = ["--bind-address=127.0.0.1", f"--port={port}", f"--socket={tmp_path}/s", "--innodb-log-file-size=8M"]
    server = stack.enter_context(subprocess.Popen(["/usr/sbin/mariadbd", *common, *options], stderr=subprocess.DEVNULL))
    stack.callback(server.kill)

    def sql(text):
        command = ["mariadb", "--no-defaults", f"-S{tmp_path}/s", "--default-character-set=utf8mb4", "-NBe", text]
        return subprocess.run(command, capture_output=True, text=True).stdout

    until(lambda: sql("SELECT 1"))
    sql("CREATE DATABASE zones; GRANT ALL ON zones.* TO zone@localhost IDENTIFIED BY 'pw'")
    return port, sql


def mirrored_to(world, port, **more):
    (world.folder / "password").write_text("pw")
    world.configure(
        {
            "mirror": {
                "host": "127.0.0.1",
                "port": port,
                "user": "zone",
                "password": "password",
                "database": "zones",
                **more,
            }
        }
    )


def test_corrections_and_removals_arrive_in_the_mirror(world, mariadb):
    port, sql = mariadb
    mirrored_to(world, port)
    over(world, remarks="feu 🔥")
    world.cli("db", "mirror")
    assert sql("SELECT number, remarks FROM zones.z44_incidents") == f"{FIRE}\tfeu 🔥\n"
    world.cli("report", "set", FIRE, "cause=13")
    world.cli("db", "purge", "--older-than", "1d")
    world.cli("db", "mirror")
    assert sql("SELECT cause, remarks FROM zones.z44_reports; SHOW TABLES FROM zones").split() == [
        "13",
        "z44_incidents",
        "z44_log",
        "z44_reports",
    ]


def test_a_server_that_hangs_ends_in_an_error(world):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        mirrored_to(world, silent.getsockname()[1], timeout="2s")
        assert "did not finish" in world.cli("db", "mirror", status=1).stderr
