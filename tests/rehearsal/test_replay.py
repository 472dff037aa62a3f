"""`replay`: past calls under a draft."""

import random

import pytest
import yaml

from dispatchctl.config.loading import load
from dispatchctl.rehearsal.replay import crews
from dispatchctl.rehearsal.replay.acting import Reenactment
from dispatchctl.rehearsal.replay.history import History
from dispatchctl.store import scratch
from dispatchctl.store.tables import Tables
from tests.helpers.running import confirmed
from tests.helpers.world import FIRE, PUMP_CREW, ZONE, write_config
from tests.proof import year

LADDER = {"plans": {"1.8.0": ["pump", "ladder"]}}
FLOOD = "3090011"


@pytest.fixture
def zone(world):
    world.enrol(skills=[*PUMP_CREW, "driver", "ba"])
    world.enrol("lede")
    return world


def call(world, seqno, **fields):
    world.receive(seqno=seqno, called=world.now, **fields)
    world.lines()


def job(world, seqno, minutes=30, vehicle="P01", **fields):
    call(world, seqno, **fields)
    world.status(vehicle, "ER", "AR")
    world.wait(60 * minutes)
    world.status(vehicle, "AQ")


def replayed(world, *options, **zone):
    write_config(draft := world.folder.parent / "draft", zone=zone)
    return world.json("replay", "--with", draft, *options)


def tally(world, **zone):
    """One side, in this process."""
    write_config(draft := world.folder.parent / "draft", zone=zone)
    acting = Reenactment(load(draft))
    for it in History(world.config, 0, 2**50).stream():
        acting.play([it])
    return acting.finish(world.now)


def sent(world, **zone):
    return [
        " ".join(it.partition("/")[2] for it in one.vehicles)
        for _, one in sorted(tally(world, **zone).turnouts.items())
    ]


def totals(result, station):
    (row,) = (it for it in result["stations"] if it["station"] == station)
    return {
        name: (row["live"][name], row["draft"][name]) for name in row["live"] if row["live"][name] or row["draft"][name]
    }


def test_a_ladder_at_every_chimney_fire(zone):
    job(zone, "FO1")
    job(zone, "FO2", interventioncode="1010011")
    position = zone.store.position()
    result = replayed(zone, **LADDER)
    (only,) = result["differences"]
    assert (result["calls"], only["incident"]) == (2, "FO1")
    assert (only["live"]["vehicles"], only["draft"]["vehicles"]) == (["aalst/P01"], ["aalst/L01", "aalst/P01"])
    assert totals(result, "aalst") == {"vehicles": (2, 3), "call_outs": (12, 14)}
    assert sum(it["draft"] - it["live"] for it in result["members"]) == 2
    assert zone.store.position() == position
    assert "aalst/L01 aalst/P01" in zone.cli("replay", "--with", zone.folder.parent / "draft").stdout


def test_closing_a_station_at_night(zone):
    job(zone, "FO1")
    call(zone, "FO2")
    call(zone, "FO3", station="BW LEDE")
    zone.wait(8 * 3600)
    job(zone, "FO4")
    stations = ZONE["stations"] | {"aalst": ZONE["stations"]["aalst"] | {"closed": ["22:00-06:00"]}}
    result = replayed(zone, stations=stations)
    assert [it["incident"] for it in result["differences"]] == ["FO1", "FO2", "FO3"]
    assert totals(result, "aalst")["cover_received"] == (0, 2)
    assert totals(result, "lede")["failed"] == (0, 1)


def test_an_unchanged_configuration_shows_no_difference_and_a_period_counts_its_own_calls(zone):
    for day in range(3):
        job(zone, f"FO{day}")
        zone.wait(86400)
    assert "3 calls" in (output := zone.cli("replay", "--with", zone.folder).stdout) and "no difference" in output
    assert replayed(zone, "--from", "2026-01-06", "--to", "2026-01-06", **LADDER)["calls"] == 1
    assert replayed(zone, "--period", "2025", **LADDER)["calls"] == 0


@pytest.mark.parametrize(("minutes", "second"), [(5, "P01"), (60, "P02")])
def test_a_vehicle_is_busy_for_as_long_as_it_was(zone, minutes, second):
    call(zone, "FO1")
    zone.status("P01", "ER", "AR")
    zone.wait(300)
    if minutes == 5:
        zone.status("P01", "AQ")
    zone.wait(300)
    call(zone, "FO2")
    assert sent(zone) == ["P01", second]


def test_availability_is_that_of_the_day(zone):
    zone.cli("crew", "unavailable", "a1")
    call(zone, "FO1")
    zone.wait(1)
    zone.cli("incident", "close", "FO1")
    zone.cli("crew", "available", "a1")
    job(zone, "FO2")
    zone.cli("vehicle", "out", "P01")
    job(zone, "FO3", vehicle="P02")
    zone.cli("crew", "retire", "l1")
    assert sent(zone) == ["P01 P02", "P01", "P02"]
    assert [it.short for _, it in sorted(tally(zone).turnouts.items())] == [("aalst/P01",), (), ()]


def test_a_no_is_repeated_and_a_member_who_was_not_paged_comes(zone):
    quick = {"escalation": {"answer_within": "60s"}}
    zone.configure(zone=quick)
    call(zone, FIRE)
    zone.wait(10)
    for member in zone.incident().units[0].members:
        zone.answer(member, member != "a3")
    zone.send()
    zone.answer("a8", True)
    zone.wait(600)
    found = tally(zone, **quick)
    assert {member for _, _, member in found.members} == {"a1", "a2", "a3", "a4", "a5", "a6", "a8"}
    assert not found.turnouts[1].short
    (with_ladder,) = tally(zone, **quick | LADDER).turnouts.values()
    assert (with_ladder.vehicles, with_ladder.short) == (("aalst/L01", "aalst/P01", "lede/P02"), ("aalst/P01",))


def test_a_dispatchers_own_call_and_addition_are_repeated_but_not_doubled(zone):
    (raised,) = zone.json("alarm", "--type", "1.8.0", "--station", "aalst", "--address", "Markt 1")
    zone.wait(60)
    zone.cli("alarm", raised["incident"], "--add", "ladder")
    zone.cli("alarm", "--type", "1.8.0", "--station", "lede", "--address", "Markt 1", "--drill")
    assert sent(zone) == sent(zone, **LADDER) == ["L01 P01"]
    assert not tally(zone, **LADDER).turnouts[1].missing


def test_a_low_call_waits_for_its_vehicle_and_a_cancelled_one_gets_none(zone):
    call(zone, "FO1", interventioncode=FLOOD)
    for seqno in ("FO2", "FO3"):
        call(zone, seqno, interventioncode=FLOOD, houseno=seqno[2])
    zone.status("P01", "ER")
    zone.wait(600)
    zone.cli("incident", "cancel", "FO2")
    zone.wait(600)
    zone.status("P01", "AR", "AQ")
    turnouts = tally(zone).turnouts
    assert [(it.vehicles, it.waited) for _, it in sorted(turnouts.items())] == [
        (("aalst/P01",), 0),
        ((), None),
        (("aalst/P01",), 1200),
    ]


def test_a_number_that_112_uses_again_is_two_calls(zone):
    job(zone, FIRE)
    zone.wait(3 * 86400)
    job(zone, FIRE, streetname="MARKT")
    assert sent(zone, **LADDER) == ["L01 P01"] * 2


def test_a_call_for_two_zones_is_one_call(zone):
    west = {"code": 61, "duty_officer": {"ric": "0200001"}}
    west["stations"] = {"opwijk": {"cad_names": ["BW OPWIJK"], "vehicles": {"P61": "pump"}}}
    for folder in (zone.folder, zone.folder.parent / "draft"):
        (folder / "zones").mkdir(parents=True, exist_ok=True)
        (folder / "zones/west.yaml").write_text(yaml.safe_dump(west))
    zone.configure()
    zone.enrol("opwijk", zone=61)
    zone.cli("vehicle", "out", "P01")
    call(zone, "FO1", trips=["BW AALST", "BW OPWIJK"])
    assert sent(zone) == ["P02 P61"]
    assert sent(zone, trips="ranking") == ["P61"]


def test_a_station_that_the_draft_lacks_fails(zone):
    job(zone, "FO1", vehicle="P02", station="BW LEDE")
    aalst = {key: it for key, it in ZONE["stations"]["aalst"].items() if key != "cover"}
    (only,) = replayed(zone, stations={"aalst": aalst})["differences"]
    assert (only["draft"]["failed"], only["draft"]["vehicles"]) == (True, [])


def test_purged_calls_are_rebuilt_and_the_loss_is_stated(zone):
    job(zone, "FO1")
    zone.enrol(skills=["ambulance"] * 2)
    job(zone, "MO2", vehicle="Z01", sample="medical")
    zone.wait(3 * 86400)
    before = sent(zone, **LADDER)
    zone.cli("db", "purge", "--older-than", "1d")
    assert sent(zone, **LADDER) == before == ["L01 P01", "Z01"]
    result = replayed(zone, **LADDER)
    assert result["purged"] == 2 and "A purge has taken away" in result["assumptions"][-1]


def test_a_faulty_or_missing_draft_is_refused_with_its_remedy(zone, tmp_path):
    assert "copy the live configuration" in zone.cli("replay", "--with", tmp_path / "none", status=1).stderr
    write_config(tmp_path / "draft", zone={"plans": {"1.8.0": ["lader"]}})
    assert "zuid-oost.yaml:" in zone.cli("replay", "--with", tmp_path / "draft", status=1).stderr


def test_the_shortcuts_change_no_result(zone, monkeypatch):
    """On a zone that is often short of vehicles, of members and of answers."""
    draw = random.Random(3)
    settings = {"escalation": {"answer_within": "60s", "leave_within": "6m"}}
    zone.configure(zone=settings)
    for n in range(60):
        station, code = draw.choice(["BW AALST", "BW LEDE"]), draw.choice(["1080011", "1030011", FLOOD, FLOOD])
        call(zone, f"FO{n}", station=station, interventioncode=code)
        for unit in zone.incident(f"FO{n}").live_units:
            for member in unit.members:
                zone.answer(member, draw.random() > 0.04, f"FO{n}")
        for code in ("ER", "AR", "AQ"):
            zone.lines()
            zone.wait(draw.randint(60, 300))
            for vehicle in draw.sample(["P01", "P02", "L01"], draw.choice([2, 3, 3])):
                zone.cli("vehicle", "status", vehicle, code, status=None)
    for draft in (settings, settings | LADDER):
        quick = tally(zone, **draft)
        with monkeypatch.context() as patch:
            patch.setattr(crews, "is_plain", lambda incident: False)
            patch.setattr(scratch, "_Unshared", Tables)
            full = tally(zone, **draft)
        assert (quick.turnouts, quick.stations, quick.members) == (full.turnouts, full.stations, full.members)
        assert {it.failed for it in full.turnouts.values()} == {True, False}


def test_the_live_side_sends_what_really_went(world, tmp_path):
    year.make_year(folder := tmp_path / "year", 150)
    world.folder, world.store.clock = folder, year.system_clock
    real = [world.json("incident", "show", it["incident"]) for it in world.json("incident", "list", "--all")]
    result = world.json("replay", "--with", folder)
    assert (result["calls"], result["differences"]) == (150, [])
    assert sum(it["live"]["vehicles"] for it in result["stations"]) == sum(
        len(need["vehicles"]) for it in real for need in it["needs"]
    )


def test_a_replay_that_is_under_way_holds_neither_an_alarm_nor_the_write_ahead_log(node, room):
    node.enrol("lede")
    node.start("listen", "page")
    node.from_112(seqno="FO0")
    stream = History(node.config, 0, 2**50).stream()
    next(stream)
    node.from_112(seqno="FO9", station="BW LEDE")
    confirmed(room, "FO9")
    node.kill()
    assert node.store.db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone() == (0, 0, 0)
    assert [it.seqno for it in stream if hasattr(it, "seqno")] == ["FO0"]


def test_a_draft_that_only_renames_a_station_shows_no_difference(zone):
    job(zone, "FO1")
    stations = {"centrum": ZONE["stations"]["aalst"] | {"was": ["aalst"]}, "lede": ZONE["stations"]["lede"]}
    assert replayed(zone, stations=stations)["differences"] == []


def test_a_reopened_incident_keeps_each_turnouts_own_time(zone):
    job(zone, "FO1", minutes=300)
    zone.wait(600)
    job(zone, "FO1", minutes=10)
    zone.wait(600)
    job(zone, "FO2", streetname="MARKT")
    assert sent(zone) == ["P01 P01", "P01"]


def test_a_draft_site_sees_the_address_that_an_own_call_first_had(zone):
    (raised,) = zone.json("alarm", "--type", "1.8.0", "--station", "aalst", "--address", "Kerkstraat 1, Aalst")
    zone.wait(120)
    zone.cli("alarm", raised["incident"], "--address", "Markt 1, Aalst")
    assert sent(zone, sites={"home": {"address": "Kerkstraat 1, Aalst", "add": {"1": ["ladder"]}}}) == ["L01 P01"]


def test_a_vehicle_that_would_have_been_waited_for_is_marked(zone):
    call(zone, "FO1")
    zone.status("P01", "ER", "AR")
    zone.wait(1200)
    call(zone, "FO2", streetname="MARKT")
    zone.status("P02", "ER", "AR")
    zone.wait(1800)
    zone.status("P01", "AQ")
    zone.wait(300)
    assert [it.late for _, it in sorted(tally(zone, **LADDER).turnouts.items())] == [(), (("aalst/L01", 30),)]
