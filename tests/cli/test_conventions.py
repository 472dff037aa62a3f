"""What a sysadmin expects of any command: completion, a guess after a typo, and a monitoring plugin's options."""

import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

from dispatchctl.cli.main import main
from tests.helpers.world import FIRE


def completions(world, typed):
    line = f"dispatchctl --config {world.folder} {typed}"
    asked = {"_DISPATCHCTL_COMPLETE": "bash_complete", "COMP_WORDS": line, "COMP_CWORD": str(line.count(" "))}
    return CliRunner().invoke(main, prog_name="dispatchctl", env=asked, catch_exceptions=False).stdout.split()


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("alarm --station ", ["plain,aalst", "plain,lede"]),
        ("station inactive l", ["plain,lede"]),
        ("gateway test ", ["plain,web"]),
        ("crew available a1 a2", ["plain,a2"]),
        ("vehicle status p", ["plain,P01", "plain,P02"]),
        ("incident show ", [f"plain,{FIRE}"]),
        ("receive fi", ["file,fi"]),
        ("crew import fi", ["file,fi"]),
        ("replay --with dr", ["dir,dr"]),
    ],
)
def test_the_shell_completes_the_zones_own_names(world, typed, offered):
    world.alarmed()
    assert completions(world, typed) == offered


def test_completion_offers_no_closed_incident_and_is_silent_without_a_configuration(world):
    world.alarmed()
    world.cli("incident", "close", FIRE)
    assert completions(world, "ack ") == []
    (world.folder / "node.yaml").unlink()
    assert completions(world, "alarm --station ") == []


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("staus", "'status'"),
        ("crew improt", "'import'"),
        ("takeover", "'failover takeover'"),
        ("help crew", "crew --help"),
    ],
)
def test_a_mistyped_command_gets_a_suggestion(world, typed, meant):
    assert meant in world.cli(*typed.split(), status=2).stderr.partition("Did you mean")[2]


def test_health_has_a_plugins_options(world):
    assert world.cli("health", "-V").stdout == world.cli("--version").stdout != ""
    first, *more = world.cli("health", "-v", status=2).stdout.splitlines()
    assert first.startswith("DISPATCHCTL CRITICAL - ") and "OK database: works" in more
    assert world.cli("health", "-t", "soon", status=3).stdout.startswith("DISPATCHCTL UNKNOWN - ")


def test_health_says_unknown_when_it_hangs(world):
    (world.folder / "node.yaml").unlink()
    os.mkfifo(world.folder / "node.yaml")
    command = [sys.executable, "-m", "dispatchctl", "--config", world.folder, "health", "-t", "1"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=30)
    assert done.returncode == 3 and done.stdout.startswith("DISPATCHCTL UNKNOWN - no answer within 1 s")


@pytest.mark.parametrize("words", ["status", "incident list", "crew available a1"])
def test_the_everyday_commands_load_nothing_slow(world, words):
    world.enrol()
    command = [sys.executable, "-X", "importtime", "-m", "dispatchctl", "--config", world.folder, *words.split()]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("| ")[2].strip() for line in imports.splitlines()}
    slow = {"dispatchctl.incident.reconcile", "dispatchctl.store.every_kind", "logging", "hashlib", "lxml", "paramiko"}
    assert "dispatchctl.config.loading" in loaded and not loaded & slow


def in_a_fresh_process(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout


def test_the_pager_service_and_the_probe_save_the_memory_of_the_xml_library():
    loaded = in_a_fresh_process(
        "import sys, dispatchctl.services.page, dispatchctl.services.probe; print(*sys.modules)"
    )
    assert "dispatchctl.paging.recorder" in loaded.split() and "lxml" not in loaded.split()


def test_all_of_pyyaml_works_with_its_patterns_deferred():
    code = (
        "import dispatchctl.config.reader, re, yaml; print(yaml.safe_load(yaml.safe_dump(['1', 1.5]) + '- 2026-01-02'))"
    )
    said = in_a_fresh_process(f"{code}; print(re.compile.__module__)")
    assert said == "['1', 1.5, datetime.date(2026, 1, 2)]\nre\n"
