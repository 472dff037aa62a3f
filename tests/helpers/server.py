"""An empty Debian server of a test's own, with the real dpkg, accounts and sshd.

It is this machine's system seen through an overlay, in namespaces of its own, so nothing that is done there reaches this
machine, and it has no network but a cable to another such server. All of it ends with its first process.
"""

import ctypes
import grp
import os
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from dispatchctl.simulators.centre import ControlRoom, read_line
from dispatchctl.simulators.espa import EspaSystem
from dispatchctl.simulators.http import HttpReceiver
from tests.helpers.running import until
from tests.helpers.world import TOP, message

CENTRE = "192.0.2.1"
ADDRESSES = {"aalst": "192.0.2.10", "gent": "192.0.2.20"}
_NETWORK_NAMESPACE = 0x40000000
_BOOT = """
set -eu
mount -t tmpfs none .; cd "$PWD"; mkdir upper work root
mount -t overlay -o lowerdir=/,upperdir=upper,workdir=work none root
for folder in dev run tmp root home usr/local/bin; do mount -t tmpfs -o mode=755 none root/$folder; done
chmod 1777 root/tmp
mkdir -p root/dev/pts root/run/sshd root/run/systemd/system
echo test >root/run/systemd/container
for device in null zero random urandom tty; do touch root/dev/$device; mount --bind /dev/$device root/dev/$device; done
mount --bind /dev/pts root/dev/pts
mount -t proc none root/proc
for program in systemctl systemd-run; do install "$STAND_IN" root/usr/bin/$program; done
rm -f root/etc/hosts root/etc/ssh/ssh_host_*; printf %s "$HOSTS" >root/etc/hosts
hostname "$NAME"; ip link set lo up; ip address add "$CENTRE" dev lo
ssh-keygen -qN "" -t ed25519 -f root/etc/ssh/ssh_host_ed25519_key
exec chroot root sh -c 'echo up; while :; do sleep 600 & wait; done'
"""


class Server:
    """It has a paging system on /dev/ttyUSB0, and finds paging.example.org and cad.example.org on its own loopback."""

    def __init__(self, stack, folder, name):
        self.name, self.address = name, ADDRESSES[name]
        folder.mkdir()
        hosts = "127.0.0.1 localhost paging.example.org cad.example.org\n"
        hosts += "".join(f"{address} {it}.example.org {it}\n" for it, address in ADDRESSES.items())
        given = {"NAME": name, "HOSTS": hosts, "CENTRE": CENTRE, "STAND_IN": TOP / "tests/servers/systemctl.py"}
        first = subprocess.Popen(
            ["unshare", "--mount", "--net", "--pid", "--uts", "--kill-child", "sh", "-c", _BOOT],
            cwd=folder,
            env=os.environ | given,
            stdout=subprocess.PIPE,
        )
        stack.callback(lambda: (first.kill(), first.wait(), first.stdout.close()))
        assert first.stdout.readline() == b"up\n"
        self._pid = Path(f"/proc/{first.pid}/task/{first.pid}/children").read_text().strip()
        self._root = Path(f"/proc/{self._pid}/root")
        self.room = self.inside(lambda: stack.enter_context(ControlRoom(7120)))
        self.web = self.inside(lambda: stack.enter_context(HttpReceiver(8080)))
        self.pagers = stack.enter_context(EspaSystem(folder.with_suffix(".tty")))
        device = self.pagers.link.resolve()
        os.chown(device, 0, grp.getgrnam("dialout").gr_gid)
        device.chmod(0o660)
        self.file("/dev/ttyUSB0").symlink_to(device)

    def inside(self, work):
        """A thread can enter the server's network, and the sockets that it makes stay there."""

        def entered():
            with open(f"/proc/{self._pid}/ns/net") as network:
                assert ctypes.CDLL(None).setns(network.fileno(), _NETWORK_NAMESPACE) == 0
            return work()

        with ThreadPoolExecutor(1) as thread:
            return thread.submit(entered).result()

    def cable_to(self, other):
        ends = ["eth0", "netns", self._pid, "type", "veth", "peer", "eth0", "netns", other._pid]
        subprocess.run(["nsenter", "-n", "-t", self._pid, "ip", "link", "add", *ends], check=True)
        for it in (self, other):
            it.run(f"ip address add {it.address}/24 dev eth0; ip link set eth0 up")

    def file(self, path):
        return self._root / path.lstrip("/")

    def run(self, command, status=0):
        """Run a shell's command as root, in /root."""
        done = subprocess.run(
            ["nsenter", "-t", self._pid, "-m", "-n", "-p", "-u", "-r", "-w", "sh", "-c", f"cd /root && {command}"],
            env={"PATH": "/usr/local/bin:/usr/sbin:/usr/bin", "HOME": "/root", "LANG": "C.UTF-8"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=100,
        )
        log = self.file("/var/log/units.log")
        assert status in (None, done.returncode), (
            f"{command}\n{done.stdout}{done.stderr}{log.exists() and log.read_text()}"
        )
        return done

    def start_sshd(self):
        self.run("/usr/sbin/sshd")
        until(lambda: self.file("/run/sshd.pid").exists())

    def from_112(self, **options):
        with self.inside(lambda: socket.create_connection((self.address, 7112), 30, (CENTRE, 0))) as peer:
            peer.sendall(message(**options))
            return read_line(peer.makefile("rb").readline()).fields
