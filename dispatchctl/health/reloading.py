"""Whether the running services have the configuration that is on the disk."""

from dispatchctl.config.model import Config
from dispatchctl.store.beats import SERVICES, loaded_file
from dispatchctl.store.presence import is_running


def awaiting_reload(config: Config) -> list[str]:
    """The running services that have another configuration than this one."""
    running = (name for name in SERVICES if is_running(config.state_dir, name))
    return [
        name for name in running if (beat := loaded_file(config.state_dir, name).read()) and beat.body != config.digest
    ]
