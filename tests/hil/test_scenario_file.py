"""Scenario files, and the faults planned from them."""

import re
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interrow.cli import hil
from interrow.deploy.plan import plan_logger
from interrow.errors import InputError
from interrow.site.file import load_site
from interrow_hil.scenario.durations import format_duration
from interrow_hil.scenario.fault_kinds import FAULT_KINDS
from interrow_hil.scenario.faults import plan_faults
from interrow_hil.scenario.file import DEFAULT_SITE, FaultEntry, built_in_names, load_scenario
from interrow_hil.scenario.setup import set_up_scenario
from tests.conftest import ROOT
from tests.hil.rig import logger_site

SITE = load_site(DEFAULT_SITE)
PLAN = plan_logger(SITE, SITE.logger[0])


def set_up_from_text(folder, text, plan=PLAN):
    (folder / "scenario.toml").write_text(text)
    return set_up_scenario(load_scenario(str(folder / "scenario.toml")), plan, 1, [])


@pytest.mark.parametrize(
    ("text", "seconds"), [("90s", 90), ("1d 6h", 108000), ("1.5H", 5400), ("2 min", 120)]
)
def test_durations_are_parsed(text, seconds):
    assert FaultEntry(kind="hang", at=text).at == seconds


@given(st.integers(0, 10**8))
def test_a_duration_that_is_printed_reads_back(seconds):
    assert FaultEntry(kind="hang", at=format_duration(seconds)).at == seconds


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('fault = [{ kind = "powercut" }]', 'fault[0].kind is "powercut", which is no kind of fault. Did you mean "power_cut"?'),
        ('fault = [{ kind = "outage", at = 60 }]', "fault[0].at is 60, but must be a time in quotes"),
        ('fault = [{ kind = "outage", at = "2d" }]', "fault[0] at 2d, after the end. Raise days"),
        ('fault = [{ kind = "outage", lastng = "2h" }]', 'Did you mean "lasting"?'),
        ('fault = [{ kind = "outage", device = "irt" }]', "has device, which outage does not take"),
        ('fault = [{ kind = "hang", at = "1h", count = 2 }]', "for one fixed time"),
        ('fault = [{ kind = "open", lasting = ["2h", "1h"] }]', "the least of lasting first"),
        ('fault = [{ kind = "clock_drift", size = 1e6 }]', "size from -20000 to 20000 ppm"),
        ('fault = [{ kind = "open", device = "plat" }]', 'fault[0].device is "plat", which the logger lacks. Did you mean "plate"?'),
        ('fault = [{ kind = "hung_bus", device = "plate" }]', "Choose from: open, noisy."),
        ('fault = [{ kind = "outage", count = 3, lasting = "12h" }]', "fault[0] does not fit"),
        ('fault = [{ kind = "open", count = 5000, every_device = true }]', "over 5,000"),
        ("days = 4000", "days is 4000, but it should be less than or equal to 400"),
        ("format = 2", "Upgrade interrow"),
        ("start = 1990-01-01", "start must be in the years"),
        ("[site]\nlatitude = 3", "is a site file"),
        ('[[input]]\nfiles = ["none.csv"]', 'input[0].files names "none.csv"'),
    ],
)  # fmt: skip
def test_a_bad_scenario_is_refused_with_its_cure(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"scenario\.toml: .*{re.escape(message)}"):
        set_up_from_text(tmp_path, text)


def test_a_fault_that_no_device_can_have_is_not_applicable(tmp_path):
    site = logger_site(tmp_path, 'battery = { type = "battery", pin = 26, divider = 5.7 }')
    text = 'fault = [{ kind = "hung_bus" }, { kind = "clock_step" }, { kind = "clock_drift" }]'
    setup = set_up_from_text(tmp_path, text, plan_logger(site, site.logger[0]))
    assert set(setup.not_applicable) == {"hung_bus", "clock_step"}
    assert [fault.kind for fault in setup.faults] == ["clock_drift"]


@settings(max_examples=40)
@given(st.integers(0, 2**31 - 2), st.sampled_from(sorted(set(built_in_names()) - {"soak"})))
def test_any_seed_fits_a_built_in_scenarios_faults_with_none_overlapping(seed, name):
    scenario = load_scenario(name)
    site = load_site(scenario.site_file)
    faults, left_out = plan_faults(scenario, plan_logger(site, site.logger[0]), seed, {})
    assert not left_out
    assert all(0 <= fault.start <= fault.end <= scenario.seconds for fault in faults)
    for earlier, later in pairwise(sorted(faults, key=lambda fault: (fault.target, fault.start))):
        assert earlier.target != later.target or earlier.end < later.start


def test_everything_has_every_kind_and_the_soak_its_thousand_cuts():
    assert {entry.kind for entry in load_scenario("everything").fault} == set(FAULT_KINDS)
    faults, _ = plan_faults(load_scenario("soak"), PLAN, 1, {})
    assert sum(fault.family == "power" for fault in faults) == 1000
    assert max(fault.end - fault.start for fault in faults if fault.kind == "outage") == 14 * 86400


def test_help_and_manual_name_every_scenario_and_kind():
    assert re.findall(r"\w+", hil._BUILT_IN.replace(" or", "")) == built_in_names()
    manual = (ROOT / "docs/how-to/test-a-logger.md").read_text()
    assert [name for name in [*FAULT_KINDS, *built_in_names()] if f"`{name}`" not in manual] == []


def test_the_example_scenario_can_be_set_up():
    scenario = load_scenario(str(ROOT / "docs/examples/scenario.toml"))
    site = load_site(scenario.site_file)
    assert not set_up_scenario(scenario, plan_logger(site, site.logger[0]), 1, []).not_applicable
