"""Simulated nights keep every promise, and the judge notices when a rule is broken. `scripts/night` is the long run."""

import ast
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.stateful import run_state_machine_as_test

from dispatchctl.incident import facts, needs, telling, verdict
from dispatchctl.incident.staffing import Means
from dispatchctl.store import claims
from tests.night.long_run import draw, fault_in
from tests.night.machine import machine


@pytest.mark.timeout(300)
@pytest.mark.parametrize("two_nodes", [False, True], ids=["one node", "two nodes"])
def test_no_night_breaks_a_promise(two_nodes):
    limits = settings(max_examples=25, stateful_step_count=40, suppress_health_check=list(HealthCheck))
    run_state_machine_as_test(machine(two_nodes=two_nodes), settings=limits)


@pytest.mark.parametrize(
    ("seed", "moves"),
    [(1030, 50), (6746, 16), (10188, 16), (17043, 16), (18496, 16)],
    ids=[
        "two alarms share a request",
        "a cover station is called off",
        "a station that still goes hears a correction",
        "a shared vehicle is not taken",
        "cover arrives before its page",
    ],
)
def test_a_rare_night_keeps_its_promises(seed, moves):
    assert fault_in(*draw(seed, moves)) == ""


def call_it_processed_without_a_vehicle(monkeypatch):
    monkeypatch.setattr(verdict, "_failed", lambda reason: verdict.Verdict("processed", reason))


def serve_the_least_urgent_first(monkeypatch):
    real = claims.first_of_each_sort

    def only_the_last(*arguments):
        return real(*arguments)[-1:]

    monkeypatch.setattr(claims, "first_of_each_sort", only_the_last)


def call_nobody_off(monkeypatch):
    monkeypatch.setattr(telling.Teller, "_call_off", lambda *_: None)


def forget_what_is_booked(monkeypatch):
    monkeypatch.setattr(Means, "is_free", lambda self, station, vehicle: True)


def let_the_last_arrival_win(monkeypatch):
    monkeypatch.setattr(facts, "call_time", lambda moment, arrival: arrival)


def tell_the_officer_on_every_run(monkeypatch):
    real = needs.step_back

    def and_tell(draft):
        real(draft)
        if draft.incident.units and draft.incident.state == "open":
            draft.tell_officer("update")

    monkeypatch.setattr(needs, "step_back", and_tell)


@pytest.mark.parametrize(
    ("break_a_rule", "verdict"),
    [
        (call_it_processed_without_a_vehicle, "no help is coming"),
        (serve_the_least_urgent_first, "waits for a"),
        (call_nobody_off, "is not told"),
        (forget_what_is_booked, "and on F"),
        (let_the_last_arrival_win, ", not {"),
        (tell_the_officer_on_every_run, "a second reconcile does something"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_the_judge_notices_a_broken_rule(monkeypatch, break_a_rule, verdict):
    break_a_rule(monkeypatch)
    assert any(verdict in fault_in(*draw(seed)) for seed in range(1, 40))


def test_the_judge_shares_no_code_with_the_product():
    for name in ("judge.py", "witness.py", "zone.py"):
        tree = ast.parse(Path(__file__).with_name(name).read_text())
        modules = [node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
        modules += [alias.name for node in ast.walk(tree) if isinstance(node, ast.Import) for alias in node.names]
        assert set(modules) <= {"re", "dataclasses", "typing", "tests.night", "tests.night.witness"}
