"""Which address stands, when 112, a dispatcher and two nodes each have their say."""

import pytest

from dispatchctl.dispatch import delivery, raising
from dispatchctl.dispatch.lookup import find_incident
from dispatchctl.dispatch.retelling import retell_address
from dispatchctl.failover.takeover import hand_over
from dispatchctl.store import incidents, log
from tests.test_following import alarmed
from tests.test_receiving import CREW
from tests.world import FIRE, World, tables_of


def correct(world, house):
    """As the dispatcher, on the test's clock."""
    world.now += 1
    with world.desk() as desk:
        incident = find_incident(desk.tables, FIRE)
        address = incident.place.address.replace(f" {incident.place.house},", f" {house},")
        raising.amend(desk, incident, place=raising.read_address(address))


def test_an_address_can_be_corrected_back(world):
    world.enrol()
    world.receive()
    world.receive(houseno="53", time="15:55:00")
    world.send(), world.told_112()
    assert not world.receive(time="15:57:00").repeat
    assert world.receive(time="15:57:00").repeat and world.told_112() == []
    assert (world.paged(), world.incident().place.house) == (CREW, "35")
    assert world.receive(houseno="53", time="15:55:00").repeat


@pytest.mark.parametrize("late", [{"station": "BW LEDE"}, {"interventioncode": "5050200"}])
def test_a_late_message_with_the_first_address_does_not_hide_a_correction_back_to_it(world, late):
    world.enrol("lede")
    alarmed(world)
    world.receive(houseno="53", time="15:55:00")
    world.receive(**late)
    assert world.incident().place.house == "53"
    world.receive(time="15:57:00")
    assert world.incident().place.house == "35"


def test_112_saying_its_address_again_does_not_undo_the_dispatchers_correction(world):
    alarmed(world)
    world.cli("alarm", FIRE, "--address", "Kerkstraat 1, 9300 Aalst")
    world.receive(interventioncode="5050200", time="16:00:00")
    assert world.incident().place.street == "Kerkstraat"


def test_a_new_remark_from_112_reaches_the_crew_with_the_dispatchers_address(world):
    alarmed(world)
    world.cli("alarm", FIRE, "--address", "Molenstraat 2, 9300 Aalst")
    world.cli("alarm", FIRE, "--address", "Kerkstraat 1, 9300 Aalst")
    world.send()
    world.receive(remarks="rook")
    texts = [page.text.lower() for page in world.send()]
    assert len(texts) == 6 and all("kerkstraat 1" in text and "rook" in text for text in texts)


def test_a_new_address_from_112_wins_over_the_dispatchers_and_leaves_the_dispatchers_remark(world):
    alarmed(world)
    world.receive(remarks="rook")
    world.cli("alarm", FIRE, "--address", "Kerkstraat 1, 9300 Aalst", "--remarks", "achteraan")
    world.receive(remarks="rook", houseno="53")
    assert (world.incident().place.house, world.incident().remarks) == ("53", "achteraan")
    world.receive(remarks="vlammen")
    assert (world.incident().place.house, world.incident().remarks) == ("35", "vlammen")


@pytest.mark.parametrize("over", [False, True])
def test_112_following_the_dispatcher_pages_nobody_and_it_can_still_go_back(world, over):
    alarmed(world)
    correct(world, 53)
    if over:
        world.cli("incident", "close", FIRE)
    world.send()
    assert world.receive(houseno="53", time="15:55:00").repeat and world.paged() == []
    assert world.incident().place.latitude
    world.receive(time="15:57:00")
    assert (world.incident().place.house, len(world.paged())) == ("35", 6)
    assert world.receive(houseno="53", time="15:55:00").repeat


@pytest.fixture
def gent(tmp_path):
    return World(tmp_path / "gent", {"name": "gent"})


def link(*nodes):
    for one, other in (nodes, nodes[::-1]):
        with one.store.transaction("test") as tx:
            tx.merge(record for _, record in log.search(other.store.db) if record.zone == 44)
    assert tables_of(nodes[0].store) == tables_of(nodes[1].store)


FLOODING = "3090011"
FIRST = {}
SECOND = {"houseno": "53", "time": "15:55:00"}
THIRD = {"houseno": "77"}


@pytest.mark.parametrize("copied", [False, True])
@pytest.mark.parametrize(
    ("at_aalst", "at_gent", "house"),
    [
        ([], SECOND, "53"),
        ([SECOND], FIRST, "53"),
        ([SECOND, THIRD], SECOND, "77"),
        ([SECOND, 9], SECOND, "9"),
        ([SECOND, 9], SECOND | {"remarks": "rook"}, "9"),
        ([9], FIRST | {"remarks": "rook"}, "9"),
        ([9], SECOND, "53"),
    ],
)
def test_after_a_cut_link_the_address_is_what_one_node_would_have_made_of_it(
    world, gent, copied, at_aalst, at_gent, house
):
    """A number among aalst's messages is its dispatcher's correction. `copied`: gent has the first message."""
    alarmed(world)
    if copied:
        link(world, gent)
    for step in at_aalst:
        world.now += 1000
        correct(world, step) if isinstance(step, int) else world.receive(**step)
    gent.now = world.now + 1000
    gent.receive(**at_gent)
    link(world, gent)
    assert gent.incident().place.house == house


def test_a_correction_stands_also_when_the_backups_clock_is_behind(world, gent):
    alarmed(world)
    gent.now = world.now - 60_000
    gent.receive(**SECOND)
    link(world, gent)
    assert world.incident().place.house == "53"


def corrected_at(gent, aalst):
    """While the link is cut, 112 corrects the address at gent, which pages it. Then the link is mended."""
    gent.now = aalst.now + 1000
    gent.receive(**SECOND)
    gent.send()
    link(aalst, gent)


def retold(node, after=0):
    """Who gets the new address from a node that has looked at the other's corrections."""
    with node.desk() as desk:
        for number in incidents.changed_elsewhere(desk.db, 44, node.config.node.name, after):
            retell_address(desk, 44, number)
    assert all("STEENWEG 53" in item.text for _, item in desk.queued)
    return {item.recipient for _, item in desk.queued}


@pytest.mark.parametrize("lede_too", [False, True])
def test_only_a_crew_that_missed_the_other_nodes_correction_leads_to_an_update_and_only_once(world, gent, lede_too):
    lede = world.enrol("lede")
    alarmed(world)
    link(world, gent)
    if lede_too:
        world.receive(station="BW LEDE")
        world.send()
    corrected_at(gent, world)
    assert (retold(gent), retold(world)) == (set(), {*CREW, *lede} if lede_too else set())
    assert retold(world) == set()
    world.send()
    link(world, gent)
    assert retold(gent) == retold(world) == set()


def test_outdated_pages_that_are_taken_over_later_are_followed_by_the_node_that_takes_them(world, gent):
    world.enrol()
    link(world, gent)
    world.receive()
    corrected_at(gent, world)
    assert retold(gent) == set()
    looked_to = gent.store.position()
    with gent.desk() as desk:
        hand_over(desk, [item.id for item in gent.unsent()], "gent", "no heartbeat")
    assert retold(gent, looked_to) == set(CREW)


def test_other_receivers_hear_the_correction_once_112_has_it(world):
    alarmed(world, forward=[{"to": "tcp://127.0.0.1:1"}])
    correct(world, 53)
    world.send("forward")
    world.receive(**SECOND)
    assert ['houseno="53"' in item.text for item in world.send("forward")] == [True]


@pytest.mark.parametrize("crew", [False, True])
def test_unsent_pages_with_the_old_address_are_replaced_and_112_still_hears_processed(world, gent, crew):
    if crew:
        world.enrol()
    link(world, gent)
    world.receive()
    corrected_at(gent, world)
    assert retold(world)
    calls = [item.text for item in world.send() if item.role != "officer"]
    assert calls and all("STEENWEG 53" in text for text in calls)
    assert {request.status for request in world.incident().requests} == {"processed"}


def test_a_page_that_was_taken_over_and_also_sent_late_by_its_first_node_is_made_up_for(world, gent):
    world.enrol()
    world.receive()
    link(world, gent)
    gent.now = world.now + 10_000
    with gent.desk() as desk:
        hand_over(desk, [item.id for item in gent.unsent()], "gent", "no heartbeat")
    gent.receive(**SECOND)
    gent.send()
    world.now = gent.now + 5000
    world.send()
    link(world, gent)
    assert (retold(gent), retold(world)) == (set(), set(CREW))


def test_an_update_that_could_not_be_sent_is_not_made_up_for_again_and_again(world, gent):
    alarmed(world)
    link(world, gent)
    gent.now = world.now + 1000
    gent.receive(**SECOND)
    with gent.desk() as desk:
        delivery.give_up(desk, [gent.unsent()[0].id], "every gateway refused it", replace_members=True)
    gent.send()
    link(world, gent)
    assert retold(world) == set()


@pytest.mark.parametrize("first_time", ["15:00:00", "16:00:00"])
def test_an_incident_that_both_nodes_opened_has_the_higher_priority(world, gent, first_time):
    world.receive(interventioncode=FLOODING, time=first_time)
    gent.now = world.now + 1000
    gent.receive(**SECOND)
    link(world, gent)
    assert (world.incident().event_type, world.incident().priority) == ("3.9.0", "urgent")


def test_a_more_urgent_update_replaces_an_unsent_general_call(world):
    world.receive(interventioncode=FLOODING)
    assert {item.priority for item in world.unsent() if item.role == "general"} == {"low"}
    world.receive(**SECOND)
    assert {item.priority for item in world.send() if item.role == "general"} == {"urgent"}
    assert {request.status for request in world.incident().requests} == {"processed"}
