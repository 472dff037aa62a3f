"""Whether the running services have the configuration that is on the disk."""

from dispatchctl.config.model import Config
from dispatchctl.store.beats import SERVICES, loaded_file


def awaiting_reload(config: Config) -> list[str]:
    """The running services that have another configuration than this one."""
    beats = {name: loaded_file(config.state_dir, name).read_if_running() for name in SERVICES}
    return [name for name, beat in beats.items() if beat and beat.body != config.digest]
