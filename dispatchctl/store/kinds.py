"""Every kind of record that this release can read."""

from collections.abc import Iterator

import msgspec

from dispatchctl.store import eventlists, incident_events, log_events, outbox, roster, standing, tokens, unit_events
from dispatchctl.store.records import Event, Record


def _events() -> Iterator[type[Event]]:
    for module in (eventlists, incident_events, log_events, outbox, roster, standing, tokens, unit_events):
        for value in vars(module).values():
            if isinstance(value, type) and issubclass(value, Event) and "kind" in vars(value):
                yield value


KINDS = {event.kind: event for event in _events()}


def event_of(record: Record) -> Event | None:
    """None for a record of a later release. Such a record is kept and passed on all the same."""
    try:
        return msgspec.json.decode(record.payload, type=KINDS[record.kind])
    except (KeyError, msgspec.DecodeError):
        return None


def describe(record: Record) -> str:
    event = event_of(record)
    return event.describe() if event else "a record of a later release"
