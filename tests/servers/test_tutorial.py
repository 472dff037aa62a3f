"""The tutorial's commands, as they are written there, on two empty servers; and then the life of those servers."""

import json
import os
import re
import shutil
import subprocess

import pytest

from tests.helpers.mariadb import start_mariadb
from tests.helpers.running import confirmed, until
from tests.helpers.server import Server
from tests.helpers.world import TOP

TUTORIAL = (TOP / "docs" / "tutorial.md").read_text()

pytestmark = pytest.mark.skipif(os.geteuid() != 0 and "CI" not in os.environ, reason="only root can make a server")


def blocks(kind):
    return re.findall(rf"^```{kind}\n(.*?)^```", TUTORIAL, re.M | re.S)


def commands():
    """Each with the server that it is for, or None for the machine with the clone."""
    for block in blocks("sh"):
        server = re.match(r"# On (\w+)\n", block)
        for command in re.findall(r"^[^#\s](?:.*\\\n)*.*", block, re.M):
            yield server and server[1], command


def follow_the_tutorial(servers, tmp_path):
    (_, build), *rest = commands()
    assert len(rest) < 12 and not any(re.search("[;&|]", command) for _, command in rest)
    fast = os.environ | {"DPKG_DEB_COMPRESSOR_TYPE": "none"}
    package = subprocess.check_output([TOP / build, "--output", tmp_path], env=fast, text=True).strip()
    for server in servers.values():
        shutil.copy(package, server.file("/root"))
    os.unlink(package)
    servers["aalst"].file("/root/members.csv").write_text(blocks("csv")[0])
    line = said = ""
    for name, command in rest:
        done = servers[name].run(command.replace("LINE", line))
        said += done.stdout + done.stderr
        if command.startswith("apt"):
            servers[name].run("pgrep -u dispatchctl", status=1)
        elif "failover pair" in command:
            line = done.stdout.strip()
        elif "doctor" in command:
            servers["gent"].run("dispatchctl doctor")
    assert blocks("text")[0] in said and blocks("text")[1] in said
    assert sum(page.text.startswith("TEST") for it in servers.values() for page in it.pagers.seen + it.web.seen) == 4


def pages_a_crew(server, seqno):
    assert server.from_112(seqno=seqno)["status"] == "received"
    confirmed(server.room, seqno)
    server.pagers.wait_for(lambda seen: len({it.to for it in seen if seqno in it.text}) >= 6)
    server.run(f"dispatchctl incident close {seqno}")


def the_upkeep_renews_a_mirror(server, stack, tmp_path):
    """The package leaves out a part of the MySQL client."""
    port, sql = server.inside(lambda: start_mariadb(stack, tmp_path))
    mirror = f"mirror: {{host: 127.0.0.1, port: {port}, user: zone, password: mysql, database: zones}}"
    server.run(f"cd /etc/dispatchctl; printf pw >mysql; echo '{mirror}' >>node.yaml")
    server.run("systemctl start dispatchctl-upkeep")
    assert "F-FIRST" in sql("SELECT number FROM zones.z44_incidents").split()


def a_pushed_zone_takes_effect(aalst, gent):
    aalst.run("sed -i 's/L01: ladder/L07: ladder/' /etc/dispatchctl/zones/*.yaml")
    assert "it has reloaded listen, page, probe" in aalst.run(blocks("text")[2]).stderr
    assert "L07" in gent.run("dispatchctl vehicle list").stdout


def a_monitor_needs_the_group(server):
    server.run("useradd monitor")
    as_monitor = "setpriv --reuid monitor --regid monitor --init-groups dispatchctl"
    said = server.run(f"{as_monitor} health", status=3).stdout
    assert said.startswith("DISPATCHCTL UNKNOWN - ") and "group dispatchctl" in said
    assert "import" in server.run(f"{as_monitor} crew --help").stdout
    server.run("usermod -aG dispatchctl monitor")
    assert "cannot" not in server.run(f"{as_monitor} doctor", status=None).stdout
    assert "OK database" in server.run(f"{as_monitor} health -v", status=None).stdout


def services(server):
    return set(server.run("pgrep -u dispatchctl -f 'serve (listen|page|probe)'", status=None).stdout.split())


def an_upgrade_backs_up_and_restarts(server):
    before = services(server)
    copy = re.search(r"backed up to (\S+)", server.run("dpkg -i dispatchctl_*.deb").stdout)[1]
    server.run(f"diff -r {copy}/etc /etc/dispatchctl && test -s {copy}/dispatchctl.db")
    assert (
        server.run(f"stat -c %U:%G {copy}/etc {copy}/etc/keys").stdout == "root:dispatchctl\ndispatchctl:dispatchctl\n"
    )
    after = services(server)
    assert len(after) == 3 and not before & after
    pages_a_crew(server, "F-UPGRADED")


def an_upgrade_that_is_killed_with_the_pager_service_down_still_pages(server):
    before = services(server)
    server.file("/usr/local/bin/mv").write_text('#!/bin/sh\nkill -9 "$PPID"\n')
    server.run("chmod +x /usr/local/bin/mv; /var/lib/dpkg/info/dispatchctl.postinst configure", status=137)
    server.run("rm /usr/local/bin/mv")
    until(lambda: len(services(server) - before) == 3 and not server.run("pgrep systemctl", status=None).stdout)
    pages_a_crew(server, "F-KILLED")


def an_upgrade_that_cannot_back_up_changes_nothing(server):
    release = server.run("readlink /usr/lib/dispatchctl/releases/current").stdout
    server.run("echo 'board: {lisen: x}' >>/etc/dispatchctl/node.yaml")
    said = server.run("dpkg -i dispatchctl_*.deb", status=1).stderr
    assert "lisen" in said and "dpkg --configure dispatchctl" in said
    assert server.run("readlink /usr/lib/dispatchctl/releases/current").stdout == release
    pages_a_crew(server, "F-REFUSED")
    server.run("sed -i /lisen/d /etc/dispatchctl/node.yaml")


def backing_out_of_a_refused_takeover_leaves_the_installers_services(server):
    unit = "/usr/local/lib/systemd/system/dispatchctl.target"
    server.run(f"install -D /dev/null {unit}; /var/lib/dpkg/info/dispatchctl.prerm remove; rm {unit}")
    server.run("systemctl is-enabled dispatchctl.target && systemctl is-active dispatchctl-page")


def a_purge_keeps_the_database(server):
    server.run("dpkg --purge dispatchctl")
    server.run(
        "test -s /var/lib/dispatchctl/dispatchctl.db -a -s /etc/dispatchctl/node.yaml -a ! -e /usr/lib/dispatchctl"
    )
    server.run("pgrep -f 'dispatchctl serv[e]'", status=1)


@pytest.mark.timeout(500)
def test_two_empty_servers_become_a_proven_pair_that_outlives_an_upgrade_and_the_loss_of_one(stack, tmp_path):
    servers = {name: Server(stack, tmp_path / name, name) for name in ("aalst", "gent")}
    aalst, gent = servers.values()
    aalst.cable_to(gent)
    aalst.start_sshd()
    gent.start_sshd()
    follow_the_tutorial(servers, tmp_path)

    assert aalst.run("stat -c '%U %a' ~dispatchctl/.ssh/authorized_keys").stdout == "root 644\n"
    aalst.run("systemctl start dispatchctl-upkeep dispatchctl-export")
    aalst.run("dispatchctl report council --output council.html; test -s /usr/share/man/man1/dispatchctl-doctor.1.gz")
    pages_a_crew(aalst, "F-FIRST")
    the_upkeep_renews_a_mirror(aalst, stack, tmp_path)
    a_pushed_zone_takes_effect(aalst, gent)
    a_monitor_needs_the_group(aalst)
    an_upgrade_backs_up_and_restarts(aalst)
    an_upgrade_that_is_killed_with_the_pager_service_down_still_pages(aalst)
    an_upgrade_that_cannot_back_up_changes_nothing(aalst)
    backing_out_of_a_refused_takeover_leaves_the_installers_services(aalst)
    a_purge_keeps_the_database(aalst)
    until(lambda: json.loads(gent.run("dispatchctl failover status --json").stdout)[0]["active"] == "gent")
    pages_a_crew(gent, "F-BACKUP")
