"""`serve`."""

import importlib

import click

from dispatchctl.cli.app import App, pass_app

SERVICES = {"listen": "Listener", "page": "Pager", "probe": "Probe", "board": "BoardService"}


@click.command()
@click.argument("name", type=click.Choice(list(SERVICES)), required=False)
@pass_app
def serve(app: App, name: str | None) -> None:
    """Run one service in the foreground; with no name, all that are configured. SIGHUP reloads, SIGTERM stops.

    \b
    Examples:
      dispatchctl serve
      dispatchctl serve listen
    """
    if name:
        from dispatchctl.services.lifecycle import run

        run(getattr(importlib.import_module(f"dispatchctl.services.{name}"), SERVICES[name]), app.folder)
    else:
        from dispatchctl.services.supervisor import supervise

        supervise(app.config)
