"""Ordinary bad nights, each as a requirement. Aalst has pump P01, ladder L01 and ambulance Z01; Lede has pump P02."""

from datetime import datetime

import pytest

from dispatchctl.dispatch import delivery
from dispatchctl.store import incidents
from dispatchctl.turnout.times import BRUSSELS, DAY, HOUR, instant_of
from tests.helpers.world import CREW, FIRE, OFFICER, START, ZONE, link, mend, message

MEDICAL = "MO111170007"
HOUSE_FIRE, CO_CHECK, WASPS, ROAD = "1030011", "2040011", "3070111", "3100011"
TANKER, FOREST_ENGINE = "5050311", "5051011"
LEDE = ["l1", "l2", "l3", "l4", "l5", "l6"]
AALST, LEDE_STATION = ZONE["stations"]["aalst"], ZONE["stations"]["lede"]
WITHOUT_COVER = {"aalst": AALST | {"cover": []}, "lede": LEDE_STATION}
AMBULANCE_TRIP = {"servicetype": "MED", "servicename": "AALST", "resourcetype": "ZW", "resourcename": "MOAALS101"}


def with_lede(**vehicles):
    return {"aalst": AALST, "lede": LEDE_STATION | {"vehicles": {"P02": "pump"} | vehicles}}


def heard(world):
    """The statuses that 112 gets once all pages have gone out."""
    return [line["status"] for line in world.lines()]


def flags(world, number=FIRE):
    return world.json("incident", "show", number)["flags"]


class TestAnAmbulanceThatCannotGo:
    @pytest.mark.parametrize("why", ["out of service", "transporting"])
    def test_112_hears_failed_at_once_and_the_station_and_the_officer_are_still_paged(self, world, why):
        world.enrol(skills=["ambulance"] * 2)
        if why == "transporting":
            world.receive(sample="medical", seqno="M1")
            heard(world)
            world.status("Z01", "ER", "AR", "TR")
        else:
            world.status("Z01", "OS")
        world.receive(sample="medical")
        (line,) = world.unsent("control_room")
        assert 'resourcename="MOAALS101" status="failed"' in line.text and "no ambulance can be found" in line.text
        assert world.paged() == ["aalst", OFFICER] and heard(world) == ["failed"]

    def test_one_that_comes_free_later_stays_in_until_112_asks_again(self, world):
        world.enrol(skills=["ambulance"] * 2)
        world.status("Z01", "OS")
        world.receive(sample="medical")
        heard(world)
        world.status("Z01", "AQ")
        world.tend()
        assert world.paged() == []
        world.receive(sample="medical")
        assert world.paged() == ["a1", "a2"] and heard(world) == ["processed"]

    def test_when_both_crew_say_no_processed_is_taken_back(self, world):
        world.enrol(skills=["ambulance"] * 2)
        world.receive(sample="medical")
        assert heard(world) == ["processed"]
        world.answer("a1", False, MEDICAL)
        assert heard(world) == []
        world.answer("a2", False, MEDICAL)
        assert "aalst/Z01 has no crew coming" in world.lines()[0]["reason"]
        assert world.vehicles(MEDICAL) == [] and world.incident(MEDICAL).requests[0].status == "failed"

    def test_one_that_was_not_reached_is_released_only_once_112_has_heard_so(self, world):
        world.enrol(skills=["ambulance"] * 2)
        world.receive(sample="medical")
        world.wait(30)
        assert world.vehicles(MEDICAL) == ["Z01"]
        assert world.told_112() == ["failed"]
        assert world.vehicles(MEDICAL) == [] and world.paged() == [OFFICER]


class TestSeatsFollowTheNeed:
    def test_a_pump_that_stood_in_with_two_is_filled_to_six_for_a_fire(self, world):
        world.enrol()
        world.receive(interventioncode=CO_CHECK)
        pages = world.pages()
        assert len(pages) == 2 and all(text.startswith("VERVANGT materiaalwagen P01") for text in pages.values())
        assert world.lines()[0]["reason"] == "aalst/P01 stands in for a utility"
        world.receive(interventioncode=HOUSE_FIRE, later=60)
        pages = world.pages()
        assert all("P01 brand gebouw" in pages[member] and "VERVANGT" not in pages[member] for member in CREW)
        assert sorted(world.incident().units[0].members) == CREW

    def test_if_it_has_left_the_others_follow_and_a_whole_crew_covers(self, world):
        world.enrol(), world.enrol("lede")
        world.receive(interventioncode=CO_CHECK)
        world.send()
        world.status("P01", "ER")
        world.receive(later=60)
        assert {*CREW, *LEDE, OFFICER} <= set(world.paged())


class TestWhatComesFree:
    @pytest.fixture
    def busy(self, world):
        """P01 is at a low call, another low call waits, and then there is a house fire."""
        world.configure(zone={"stations": WITHOUT_COVER})
        world.enrol(skills=[*("leader", "driver", "ba", "ba", "ba", "ba"), "ba"])
        world.receive(seqno="LOW1", interventioncode=WASPS)
        heard(world)
        world.status("P01", "ER", "AR")
        world.receive(seqno="LOW2", interventioncode=WASPS)
        world.receive()
        assert heard(world) == ["failed"]
        return world

    def test_it_goes_to_the_house_fire_before_the_older_low_call(self, busy):
        busy.status("P01", "AV")
        assert (busy.vehicles(), busy.incident("LOW2").stage) == (["P01"], "waiting")
        assert heard(busy) == ["processed"]
        assert "112 stuurde mogelijk anderen" in busy.pages()[OFFICER]

    def test_a_yes_to_the_general_call_is_taken_and_gets_the_first_seat(self, busy):
        busy.cli("crew", "unavailable", "a7")
        assert busy.answer("a7", True) == "yes"
        busy.status("P01", "AV")
        assert "a7" in busy.incident().units[0].members

    def test_long_after_failed_it_is_put_to_the_duty_officer_who_can_still_send_it(self, busy):
        busy.wait(900)
        assert busy.pages()[OFFICER].startswith("GEEN VOERTUIG aalst autopomp")
        busy.cli("incident", "close", "LOW1", "LOW2")
        heard(busy)
        assert busy.vehicles() == [] and flags(busy) == ["no pump for aalst"]
        busy.cli("alarm", FIRE)
        assert busy.vehicles() == ["P01"] and heard(busy) == ["processed"]

    def test_no_timer_closes_it_without_the_duty_officer_hearing(self, busy):
        busy.wait(7200)
        assert busy.incident().state == "closed"
        assert "AFGESLOTEN ZONDER aalst autopomp" in busy.pages()[OFFICER]

    def test_what_came_free_unseen_still_goes_to_the_fire_before_a_new_call(self, busy):
        more = {"aalst": WITHOUT_COVER["aalst"] | {"vehicles": AALST["vehicles"] | {"P11": "pump"}}}
        busy.configure(zone={"stations": WITHOUT_COVER | more})
        busy.receive(seqno="NEW", interventioncode=CO_CHECK)
        assert (busy.vehicles(), busy.vehicles("NEW")) == (["P11"], [])

    def test_a_fire_takes_the_pump_of_a_low_call_that_it_has_not_left_for(self, world):
        world.enrol()
        world.receive(seqno="LOW", interventioncode=WASPS)
        heard(world)
        world.receive()
        pages = world.pages()
        assert all(pages[member].startswith("P01 brand gebouw schouw") for member in CREW)
        assert world.incident("LOW").stage == "waiting" and "WACHT OPNIEUW" in pages[OFFICER]
        world.status("P01", "ER", "AR", "AV")
        assert world.vehicles("LOW") == ["P01"]

    def test_a_low_call_that_is_released_after_its_vehicle_has_gone_waits_again(self, world):
        world.configure(zone={"stations": WITHOUT_COVER, "modes": [{"mode": "dispatcher", "priority": "low"}]})
        world.enrol()
        world.receive(seqno="LOW", interventioncode=WASPS)
        world.receive()
        world.cli("alarm", "LOW")
        assert world.incident("LOW").stage == "waiting"
        heard(world)
        world.status("P01", "ER", "AR", "AV")
        world.wait(60)
        assert world.vehicles("LOW") == ["P01"]

    def test_a_pump_that_has_finished_is_not_sent_back_as_the_second_pump(self, world):
        world.alarmed(stations=WITHOUT_COVER)
        world.receive(interventioncode="5050111")
        world.status("P01", "ER", "AR", "AV")
        assert world.vehicles() == []
        world.status("P01", "AQ")
        assert world.incident().state == "closed"


class TestAVehicleThatCannotGo:
    @pytest.mark.parametrize(
        "how", ["status P01 OS", "status P01 ER; status P01 OS", "out P01", "status P01 AV"], ids=str
    )
    def test_its_cover_goes_and_its_crew_is_told(self, world, how):
        world.enrol("lede")
        world.alarmed()
        for command in how.split("; "):
            world.cli("vehicle", *command.split())
        pages = world.pages()
        assert world.vehicles() == ["P02"] and all(pages[member].startswith("P02") for member in LEDE)
        assert all(pages[member].startswith("NIET MEER NODIG") for member in CREW)
        assert world.lines()[-1]["reason"] == "lede/P02 covers"

    def test_without_cover_112_hears_failed_and_then_processed_when_it_is_mended(self, world):
        world.alarmed(stations=WITHOUT_COVER)
        world.told_112()
        world.status("P01", "OS")
        assert heard(world) == ["failed"] and world.incident().state == "open"
        world.status("P01", "AQ")
        assert heard(world) == ["processed"]

    def test_os_on_the_scene_sends_nobody_else(self, world):
        world.alarmed()
        world.status("P01", "ER", "AR", "OS")
        assert (world.paged(), world.incident().state) == ([], "closed")

    def test_one_that_never_left_is_released_once_its_cover_has_arrived(self, world):
        world.enrol("lede")
        world.alarmed(["leader", "ba"])
        assert world.vehicles() == ["P01", "P02"]
        world.status("P02", "ER", "AR")
        assert world.vehicles() == ["P02"] and world.pages()["a1"].startswith("NIET MEER NODIG")

    def test_expired_pages_free_it_and_a_resend_is_tried_afresh(self, world):
        world.enrol()
        world.receive()
        world.wait(30)
        world.now += 870_000
        with world.desk() as desk:
            delivery.give_up(desk, [item.id for item in world.unsent()], "it waited too long")
        assert world.vehicles() == [] and heard(world) == ["failed"]
        world.receive()
        assert world.paged() == CREW and heard(world) == ["processed"]

    def test_processed_is_taken_back_when_the_cover_is_not_reached_in_time(self, world):
        world.alarmed()
        world.told_112()
        world.status("P01", "OS")
        world.wait(30)
        assert world.told_112() == ["failed"] and heard(world) == ["processed"]


class TestStatuses:
    def test_aq_just_after_the_alarm_ends_nothing(self, world):
        world.alarmed()
        assert "at the station for its crew" in world.cli("vehicle", "status", "P01", "AQ").stderr
        assert (world.vehicles(), world.paged()) == (["P01"], [])
        world.status("P01", "ER", "AR", "AQ")
        assert world.incident().state == "closed"

    @pytest.mark.parametrize("alarmed_again", [False, True])
    def test_aq_after_a_cancel_is_that_calls_return_time(self, world, alarmed_again):
        world.alarmed()
        world.status("P01", "ER")
        world.cli("incident", "cancel", FIRE)
        if alarmed_again:
            world.receive(seqno="F2")
        world.status("P01", "AQ")
        assert world.incident().units[0].statuses["AQ"] == world.now

    def test_a_status_reads_only_the_incidents_of_its_own_vehicle(self, world):
        world.alarmed()
        names = ["P01", "L01", "P0?", "*", "[P]01", "P" * 100_000]
        assert [it for it in names if incidents.with_vehicles_out(world.store.db, [it])] == ["P01"]

    def test_a_station_without_statuses_hears_a_second_fire_by_its_general_call(self, world):
        world.enrol("lede")
        world.alarmed()
        world.wait(5400)
        world.receive(seqno="F2", later=5400)
        assert world.paged() == [*LEDE, "aalst", OFFICER]

    def test_news_of_the_incident_restarts_the_time_of_a_silent_vehicle(self, world):
        world.alarmed()
        world.wait(7000)
        world.cli("incident", "note", FIRE, "still damping down")
        world.wait(7199)
        assert world.vehicles() == ["P01"]
        world.wait(1)
        assert world.incident().state == "closed"


class TestANumberThatComesAgain:
    @pytest.mark.parametrize("again", [{"later": 600, "callref": "2"}, {"later": 600}, {"callref": "2"}], ids=str)
    @pytest.mark.parametrize("ending", ["cancel", "AQ"])
    def test_a_later_call_for_an_incident_that_has_ended_is_a_new_alarm(self, world, ending, again):
        world.alarmed()
        world.cli("incident", "cancel", FIRE) if ending == "cancel" else world.status("P01", "ER", "AQ")
        heard(world)
        world.now += 600_000
        world.receive(**again)
        pages = world.pages()
        assert list(pages) == CREW and pages["a1"].startswith("P01") and heard(world) == ["processed"]

    def test_the_same_message_after_a_cancel_pages_nobody_and_is_not_called_processed(self, world):
        world.alarmed()
        world.cli("incident", "cancel", FIRE)
        heard(world)
        for _ in "12":
            assert world.receive().repeat
            assert world.paged() == [] and world.lines()[0]["reason"] == "it is cancelled here"

    def test_last_years_number_is_a_new_incident_and_both_keep_their_reports(self, world):
        world.enrol()
        world.receive(remarks="niemand binnen")
        world.cli("incident", "close", FIRE)
        heard(world)
        world.now = called = START + 365 * DAY
        assert world.receive(called=called, remarks="").incident == FIRE
        pages = world.pages()
        assert list(pages) == CREW and pages["a1"].endswith(f"bevelvoerder - {FIRE}")
        assert [(it["seqno"], it["status"]) for it in world.lines()] == [(FIRE, "processed")]
        assert world.receive(called=called, remarks="").repeat and world.receive(remarks="niemand binnen").repeat
        assert [world.json("incident", "show", it)["remarks"] for it in (FIRE, f"{FIRE}@2026-01-05")] == [
            "",
            "niemand binnen",
        ]
        assert world.cli("report", "export-csv").stdout.count(f"\n{FIRE};") == 2

    def test_a_six_hour_old_call_is_alarmed_with_its_time_and_the_officer_is_told(self, world):
        world.enrol()
        world.receive(called=START - 6 * HOUR)
        pages = world.pages()
        assert list(pages) == [*CREW, OFFICER] and all("OPROEP VAN 21:12 04/01" in text for text in pages.values())

    def test_a_call_that_waited_in_the_storm_queue_is_not_an_old_one(self, world):
        world.alarmed()
        world.status("P01", "ER")
        world.receive(seqno="LOW", interventioncode=WASPS)
        world.wait(3600)
        world.status("P01", "AV")
        assert [text for text in world.pages().values() if "OPROEP" in text] == [] and world.vehicles("LOW")


class TestWhichFactsStand:
    def test_a_late_original_does_not_undo_its_correction(self, world):
        world.enrol()
        world.receive(houseno="53", later=60)
        heard(world)
        assert world.receive().repeat
        assert (world.paged(), world.incident().place.house, heard(world)) == ([], "53", ["processed"])

    @pytest.mark.parametrize("field", ["streetname", "houseno", "cityname", "latitude", "remarks", "numcasualties"])
    def test_an_empty_field_takes_nothing_away(self, world, field):
        world.alarmed()
        before = world.incident()
        world.receive(later=60, **{field: ""})
        assert (world.incident().place, world.incident().remarks, world.paged()) == (before.place, before.remarks, [])

    def test_a_new_street_does_not_inherit_the_old_house_number_or_position(self, world):
        world.alarmed()
        world.receive(later=60, streetname="MOLENSTRAAT", houseno="", cityname="", latitude="")
        place = world.incident().place
        assert (place.address, place.latitude) == ("MOLENSTRAAT, 9310 AALST (MOORSEL)", None)

    @pytest.mark.parametrize(
        ("change", "shown"),
        [
            ({"latitude": "50.95"}, "positie: 50.95000 4.09630"),
            ({"trips": [AMBULANCE_TRIP | {"hospitalname": "OLV AALST"}]}, "ziekenhuis: OLV AALST"),
            ({"description": "X_REANIMATIE"}, "Z01 REANIMATIE"),
            ({"numcasualties": "3"}, "slachtoffers: 3"),
        ],
        ids=["position", "hospital", "nature", "casualties"],
    )
    def test_a_changed_particular_is_news_for_the_crew(self, world, change, shown):
        world.enrol(skills=["ambulance"] * 2)
        world.receive(sample="medical")
        world.send()
        assert not world.receive(sample="medical", **change).repeat
        pages = world.pages()
        assert list(pages) == ["a1", "a2"] and pages["a1"].startswith("WIJZIGING") and shown in pages["a1"]

    def test_a_time_that_occurs_twice_is_the_one_nearest_to_its_arrival(self, world):
        world.enrol()
        world.now = instant_of(datetime(2026, 10, 25, 2, 55, tzinfo=BRUSSELS))
        world.receive(called=world.now)
        world.now += 600_000
        world.receive(called=world.now, houseno="53")
        assert world.incident().place.house == "53" and list(world.pages()) == CREW

    def test_one_stations_code_does_not_change_what_another_crew_reads(self, world):
        world.enrol("lede"), world.enrol()
        world.receive(interventioncode=HOUSE_FIRE)
        world.send()
        world.receive(station="BW LEDE", interventioncode=ROAD, later=60)
        pages = world.pages()
        assert not set(CREW) & set(pages) and "brand gebouw" not in pages["l2"]
        assert (world.incident().event_type, world.incident().priority) == ("1.3.0", "urgent")

    def test_a_type_that_comes_back_with_a_later_time_asks_for_its_plan_again(self, world):
        world.enrol(skills=["leader driver ba"] * 8)
        world.receive(interventioncode=HOUSE_FIRE)
        world.send()
        world.status("L01", "ER", "AQ")
        world.receive(later=60)
        world.receive(interventioncode=HOUSE_FIRE)
        assert world.vehicles() == ["P01"]
        world.receive(interventioncode=HOUSE_FIRE, later=120)
        assert world.vehicles() == ["P01", "L01"]


class TestWhatATripAsks:
    def test_a_reinforcement_is_asked_only_of_the_addressee(self, world):
        world.alarmed(stations=with_lede(T02="tanker"))
        world.told_112()
        world.receive(station="BW LEDE", interventioncode=TANKER, trips=["BW AALST", "BW LEDE"])
        assert [(it["servicename"], it["status"]) for it in world.lines()] == [("BW LEDE", "processed")]
        assert world.vehicles() == ["P01", "T02"]

    def test_a_fire_trip_in_a_medical_message_gets_a_fire_engine(self, world):
        world.receive(sample="medical", trips=[AMBULANCE_TRIP, "BW AALST"])
        assert world.vehicles(MEDICAL) == ["Z01", "P01"]

    @pytest.mark.parametrize("trips", [["BW AALST", AMBULANCE_TRIP], [AMBULANCE_TRIP]])
    def test_a_medical_trip_in_a_fire_message_gets_an_ambulance(self, world, trips):
        world.receive(trips=trips)
        assert world.vehicles() == ["P01", "Z01"]
        assert [it.get("resourcename") for it in world.lines()] == [None, "MOAALS101"]

    def test_a_vehicle_that_already_goes_as_cover_counts_for_its_own_station(self, world):
        world.enrol("lede")
        world.status("P01", "OS")
        world.receive()
        heard(world)
        world.receive(station="BW LEDE")
        (line,) = world.lines()
        assert (line["status"], line["reason"]) == ("processed", "lede/P02 already goes, as cover for aalst")

    def test_the_reason_names_the_part_of_the_plan_that_is_missing(self, world):
        world.receive(interventioncode=HOUSE_FIRE)
        assert [(it["status"], it["reason"]) for it in world.lines()] == [("processed", "missing: command")]


class TestStandIns:
    def test_the_covers_utility_vehicle_goes_before_the_only_pump(self, world):
        world.configure(zone={"stations": with_lede(U02="utility")})
        world.enrol(), world.enrol("lede")
        world.receive(interventioncode=WASPS)
        assert world.vehicles() == ["U02"]

    def test_a_road_pump_does_not_answer_a_request_for_a_forest_engine(self, world):
        world.enrol()
        world.receive(interventioncode=FOREST_ENGINE)
        assert world.vehicles() == [] and heard(world) == ["failed"]


class TestRenaming:
    @pytest.mark.parametrize("was", [{"was": "aalst"}, {}], ids=["with was", "by its CAD name"])
    def test_a_held_alarm_survives_its_stations_new_key(self, world, was):
        world.alarmed(mode="dispatcher")
        world.configure(zone={"mode": "dispatcher", "stations": {"centrum": AALST | was, "lede": LEDE_STATION}})
        world.wait(60)
        assert world.paged()[: 6 if was else 1] == (CREW if was else ["centrum"]) and heard(world) == ["processed"]
        assert world.receive().repeat

    def test_a_held_alarm_whose_station_is_gone_fails_aloud(self, world):
        world.alarmed(mode="dispatcher")
        world.configure(zone={"stations": {"lede": LEDE_STATION}})
        warning = world.cli("config", "check").stderr
        assert f"no station aalst, which would orphan members {', '.join(CREW)} and open incidents {FIRE}" in warning
        world.wait(60)
        assert world.paged() == [OFFICER] and heard(world) == ["failed"]

    def test_a_renamed_vehicle_stays_booked_and_reports_under_its_new_name(self, world):
        world.alarmed(["leader driver ba"] * 12)
        world.status("L01", "OS")
        vehicles = {"P11": {"kind": "pump", "was": "P01"}, "L11": {"kind": "ladder", "was": ["L01"]}}
        world.configure(zone={"stations": {"aalst": AALST | {"vehicles": vehicles}, "lede": LEDE_STATION}})
        assert "orphan" not in world.cli("config", "check").stderr
        world.receive(seqno="F2", interventioncode=HOUSE_FIRE)
        assert world.vehicles("F2") == ["P02"]
        world.status("P11", "ER", "AQ")
        assert world.incident().state == "closed"

    def test_an_earlier_name_cannot_be_one_that_is_in_use(self, world):
        (world.folder / "zones" / "zuid-oost.yaml").write_text(
            "code: 44\nduty_officer: 0100001\nstations: {aalst: {was: lede}, lede: {}}"
        )
        assert "'lede' is claimed twice" in world.cli("config", "check", status=1).stderr


class TestACutLink:
    @pytest.mark.parametrize("cancel_first", [False, True])
    def test_a_cancel_covers_only_the_units_that_its_author_could_see(self, world, gent, cancel_first):
        world.enrol("lede")
        world.alarmed()
        link(world, gent)
        world.now, gent.now = (START + 1000, START + 2000)[:: 1 if cancel_first else -1]
        world.cli("incident", "cancel", FIRE)
        gent.receive(station="BW LEDE")
        assert (world.paged(), gent.paged()) == (CREW, LEDE)
        pages = mend(world, gent)
        assert world.vehicles() == ["P02"] and list(pages) == [OFFICER] and "lede/P02 RIJDT NOG" in pages[OFFICER]
        world.cli("incident", "cancel", FIRE)
        assert [who for who, text in world.pages().items() if text.startswith("GEANNULEERD")] == [*LEDE, OFFICER]

    def test_a_merge_never_lowers_the_priority(self, world, gent):
        world.receive(interventioncode=WASPS)
        link(world, gent)
        world.receive(interventioncode=HOUSE_FIRE, later=10)
        gent.now = world.now + 1000
        gent.receive(interventioncode=CO_CHECK, later=20)
        link(world, gent)
        assert world.incident().priority == "urgent"

    def test_a_no_at_either_node_holds_no_seat(self, world, gent):
        world.alarmed(["leader", "driver", *["ba"] * 6])
        link(world, gent)
        world.answer("a3", False)
        gent.now = world.now + 1000
        gent.answer("a4", False)
        world.send(), gent.send()
        mend(world, gent)
        assert sorted(world.incident().units[0].members) == ["a1", "a2", "a5", "a6", "a7", "a8"]

    def test_a_new_alarm_at_one_node_is_not_lost_to_a_close_at_the_other(self, world, gent):
        world.alarmed()
        link(world, gent)
        gent.now = world.now + 1000
        gent.receive(later=600, callref="2")
        world.now += 2000
        world.cli("incident", "cancel", FIRE)
        world.send()
        assert mend(world, gent)["a1"].startswith("P01") and world.vehicles() == ["P01"]

    def test_what_is_booked_twice_is_announced(self, world, gent):
        world.enrol()
        link(world, gent)
        world.receive(seqno="F1"), gent.receive(seqno="F2")
        assert mend(world, gent)[OFFICER].startswith("DUBBEL INGEZET aalst/P01")


class TestReasons:
    def test_a_dry_run_and_incident_show_say_why_each_thing_is_done(self, world):
        world.enrol("lede")
        world.status("P01", "OS")
        printed = world.cli("receive", "--dry-run", "-", input=message(called=START)).stdout
        world.receive()
        shown = world.cli("incident", "show", FIRE).stdout
        for reason in (
            "aalst has no free pump, so lede/P02 covers",
            "the crew of lede/P02 is called out",
            "aalst has to hear a call that it is named for",
        ):
            assert reason in printed and reason in shown

    def test_the_duty_officer_hears_who_did_not_get_a_correction(self, world):
        world.alarmed()
        world.told_112()
        world.receive(houseno="53", later=60)
        with world.desk() as desk:
            delivery.give_up(desk, [item.id for item in world.unsent()], "every gateway refused it")
        assert world.pages()[OFFICER].startswith(f"NIET VERZONDEN {' '.join(CREW)}")
        assert "could not be given the corrected address" in world.lines()[0]["reason"]
