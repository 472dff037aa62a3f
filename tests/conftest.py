import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def world(tmp_path):
    from tests.world import World

    world = World(tmp_path / "etc")
    yield world
    world.store.close()
