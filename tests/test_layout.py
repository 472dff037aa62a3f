"""What keeps the packages apart, and two nodes' journals safe from each other."""

import re
from pathlib import Path

import pytest

import dispatchctl
from dispatchctl.errors import DispatchError
from dispatchctl.failover.exchange import Batch, take_batch
from dispatchctl.store.beats import NeighbourBeat
from dispatchctl.store.records import Record

# Each may use only those before it.
LAYERS = "errors encoding cad simulators turnout tables config gateways store dispatch office listening paging health"
LAYERS += " failover reports upkeep board services cli"


def test_a_package_imports_only_those_below_it():
    order, top = LAYERS.split(), Path(dispatchctl.__file__).parent
    for file in top.glob("*/*.py"):
        used = set(re.findall(r"from dispatchctl\.(\w+)", file.read_text()))
        assert used <= set(order[: order.index(file.parent.name) + 1]), file


def test_a_neighbour_writes_only_shared_zones_and_a_later_releases_record_is_kept(world):
    record = Record("gent", 1, 1, 44, "page", "incident/F1", "of_next_year", "{}")
    with pytest.raises(DispatchError, match="not for a zone which we share"):
        take_batch(world.store, "gent", (44,), Batch(NeighbourBeat(), [record, record._replace(zone=45, seq=2)]))
    take_batch(world.store, "gent", (44,), Batch(NeighbourBeat(), [record]))
    assert [it["text"] for it in world.json("log")] == ["a record of a later release"]
