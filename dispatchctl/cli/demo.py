"""`demo`: the real services between a simulated 112 centre and a simulated paging system."""

import re
import signal
import socket
import sys
import tempfile
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import click

from dispatchctl.cli.incident_view import details
from dispatchctl.cli.output import show, show_table
from dispatchctl.config.example import write_example
from dispatchctl.config.loading import load
from dispatchctl.dispatch.desk import working
from dispatchctl.dispatch.lookup import find_incident
from dispatchctl.dispatch.personnel import save_member
from dispatchctl.errors import DispatchError
from dispatchctl.office.crew import read_crew
from dispatchctl.services.supervisor import spawn, stop_all
from dispatchctl.simulators.centre import ControlRoom, send_message
from dispatchctl.simulators.espa import EspaSystem
from dispatchctl.simulators.http import HttpReceiver
from dispatchctl.store.beats import listener_file
from dispatchctl.store.journal import Store


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as door:
        return int(door.getsockname()[1])


@click.command()
@click.option("--keep", is_flag=True, help="Keep it all running until Ctrl-C, to try commands on.")
def demo(keep: bool) -> None:
    """Play the whole chain on simulators, in a temporary folder.

    \b
    Examples:
      dispatchctl demo --keep
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dispatchctl-demo-")))
        room, web = stack.enter_context(ControlRoom()), stack.enter_context(HttpReceiver())
        pagers = stack.enter_context(EspaSystem(folder / "pagers"))
        write_example(folder)
        ours = {
            "7112": _free_port(),
            "7113": _free_port(),
            "7120": room.port,
            "7130": web.port,
            "/dev/ttyUSB0": pagers.link,
        }
        node = folder / "node.yaml"
        node.write_text(re.sub("|".join(ours), lambda found: str(ours[found[0]]), node.read_text()))
        config = load(folder)
        store = stack.enter_context(closing(Store(config.state_dir, config.node.name)))
        with working(config, store, "demo") as desk:
            for change in read_crew(config, desk.tables, (folder / "crew.csv").read_bytes(), "crew.csv", None).changes:
                save_member(desk, change.zone, change.new)
        log = stack.enter_context((folder / "services.log").open("wb"))
        stack.callback(stop_all, [spawn(folder, name, log) for name in ("page", "listen", "probe")])
        deadline = time.monotonic() + 15
        while not listener_file(config.state_dir).read():
            if time.monotonic() > deadline:
                raise DispatchError(f"the services did not start:\n{(folder / 'services.log').read_text()}")
            time.sleep(0.05)
        for sample in ("fire.xml", "medical.xml"):
            _play(store, int(str(ours["7112"])), (folder / sample).read_bytes(), pagers, room)
        if not keep:
            show("To keep this running and try commands on it: dispatchctl demo --keep")
            return
        pagers.on_seen = lambda page: show(f"pager {page.to}: {page.text}")
        room.on_seen = lambda line: show(f"112: {line.text}")
        show(f"Running until Ctrl-C. In another terminal:\n  export DISPATCHCTL_CONFIG={folder}")
        for example in (
            "status",
            "incident show FO000044628",
            "crew answer FO000044628 m05 no",
            "vehicle status P01 AQ",
        ):
            show(f"  {Path(sys.argv[0]).absolute()} {example}")
        signal.pause()


def _play(store: Store, port: int, document: bytes, pagers: EspaSystem, room: ControlRoom) -> None:
    show(f"== 112 sends, over TCP\n{' '.join(document.decode().split())}\n")
    earlier, answer = len(pagers.seen), send_message(port, document)
    seqno = answer.fields["seqno"]
    found = details(store, find_incident(store.tables, seqno))
    show(f"== We answer\n{answer.text}\n\n== The crew")
    show_table(found["crew"], ["station", "vehicle", "seat", "member"])
    show("\n== The pagers, over ESPA on a serial line")
    for page in pagers.wait_for(lambda pages: len(pages) >= earlier + len(found["pages"]), 10)[earlier:]:
        show(f"{page.to}  {page.text}")
    show(f"\n== The control room hears\n{room.wait_for(lambda _: room.statuses(seqno), 10)[-1].text}\n")
