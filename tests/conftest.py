from contextlib import ExitStack

import pytest
from hypothesis import settings

from tests.running import impatient_node, node, room  # noqa: F401 (fixtures)
from tests.world import World

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def world(tmp_path):
    world = World(tmp_path / "etc")
    yield world
    world.store.close()
