"""How the neighbours stand, as far as we have heard."""

from collections.abc import Iterator

from dispatchctl.config.model import Config, digest_of
from dispatchctl.health.finding import Finding
from dispatchctl.store import incidents
from dispatchctl.store.beats import FROZEN_AFTER, NeighbourBeat, neighbour_file
from dispatchctl.store.journal import Store


def zone_digest(config: Config, code: int) -> str:
    return digest_of(config.zone_files[code][1])


def heard(config: Config, name: str) -> NeighbourBeat | None:
    """What a neighbour last said, unless its pager service has been silent for `takeover_after`."""
    beat = neighbour_file(config.state_dir, name).read() if name else None
    alive = beat and beat.body.pager and beat.age + beat.body.pager_age < config.neighbours[name].takeover_after
    return beat.body if beat and alive else None


def neighbour_findings(config: Config, store: Store) -> Iterator[Finding]:
    for name in config.neighbours:
        beat, codes = heard(config, name), config.shared_with(name)
        problem = "" if beat else "no heartbeat; see `dispatchctl failover status`"
        if beat and (beat.behind is None or beat.behind > FROZEN_AFTER):
            problem = "we are behind on its journal"
        if beat and beat.awaits_reload:
            problem = "its services run on older files than it has; have its sysadmin reload them"
        if beat and (drift := [str(code) for code in codes if beat.zone_files.get(code) != zone_digest(config, code)]):
            problem = f"its file for zone {', '.join(drift)} differs; run `failover push` on the primary, and reload"
        yield Finding.of(f"neighbour {name}", problem, "warning", "in step")
        for code in codes:
            twice = ", ".join(
                f"{it} on {' and '.join(on)}" for it, on in incidents.booked_twice(store.db, code).items()
            )
            yield Finding.of(f"bookings {code}", twice and f"booked twice: {twice}", "warning", "none twice")
