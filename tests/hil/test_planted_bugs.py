"""Tests that each scenario check can fail, by planting the bug that it is meant to find."""

import pytest

from interrow.deploy.plan import plan_logger
from interrow.site.file import load_site
from interrow_hil.scenario.file import Scenario
from interrow_hil.scenario.runner import run_scenario
from interrow_hil.scenario.setup import set_up_scenario
from tests.hil.rig import planted

FAULTS = [
    {"kind": "open", "device": "soil_2cm", "at": "20m", "lasting": "45m"},
    {"kind": "power_cut", "at": "1h 25m", "lasting": "1m"},
    {"kind": "half_open", "at": "1h 50m", "lasting": "30m"},
    {"kind": "host_kill", "at": "2h 40m", "lasting": "1m"},
    {"kind": "hang", "at": "3h 20m"},
]
WRITE = "with open(self._folder + self._tail, 'ab') as file:\n                file.write(data)"
KEPT_OPEN = "self.file = getattr(self, 'file', None) or open(self._folder + self._tail, 'ab')\n            self.file.write(data)"
ACK_FIRST = """
from interrow.store.database import Store
class Late:
    '''Each transaction is committed only when the next begins.'''
    def __init__(self, real): self.real = real
    def __getattr__(self, name): return getattr(self.real, name)
    def __enter__(self): self.real.commit(); return self.real
    def __exit__(self, *_): pass
opened = Store.__init__
def init(self, path): opened(self, path); self._database = Late(self._database)
Store.__init__ = init
"""
TWICE = """
from interrow.store import database
database._TABLES = database._TABLES.replace("UNIQUE (journal, seq, boot, uptime)", "CHECK (1)")
database._ADD_RECORD += " UNION ALL SELECT ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9"
"""
SKIPS = """
from interrow.store import database
database._ADD_RECORD += " AND ?2 != 3"
"""


def run_with_bug(folder, **bug):
    scenario = Scenario.model_validate({"days": 0.16, "fault": FAULTS})
    site = load_site(scenario.site_file)
    return run_scenario(
        set_up_scenario(scenario, plan_logger(site, site.logger[0]), 1, []), folder, **bug
    )


def test_with_no_bug_every_check_is_tried_and_passes(tmp_path):
    result = run_with_bug(tmp_path)
    assert result.failed == []
    assert all(verdict.cases for verdict in result.checks.values())
    assert (result.counts["power_cuts"], result.counts["host_kills"]) == (1, 1)


@pytest.mark.parametrize(
    ("bug", "check", "words"),
    [
        (("storage.journal", WRITE, KEPT_OPEN), "continuity", "kept no record"),
        (("plate", "= thermopile_flux(", "= -thermopile_flux("), "readings", "G_PLATE is"),
        (("plate", "= thermopile_flux(", "= 1e9 + thermopile_flux("), "readings", "was sound"),
        (
            ("results.soil_heat", "flux = sample_mean", "flux = -sample_mean"),
            "recomputation",
            "G0_",
        ),
        (("results.weather", "elevation, False)", "elevation, True)"), "recomputation", "ETO_"),
        (("ads1220", "if test_wire:", "if False:"), "flags", "TS_1 passed for good"),
        (
            ("telemetry.connection", "yield _PAUSE_MS", "time.sleep_ms(7000); yield 0"),
            "sampling",
            "step",
        ),
        (("storage.batches", "str(integer)", "str(integer + 1)"), "stored_once", "never reached"),
        ((".recorder", "else interval.end", "else interval.end + 900"), "stamps", "wrong time"),
        (
            (
                ".boot",
                "machine.WDT(timeout=_WATCHDOG_MS)",
                "type('', (), {'feed': lambda self: 0})()",
            ),
            "firmware",
            "did not end a hang",
        ),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_a_bug_in_the_firmware_fails_its_check(tmp_path, bug, check, words):
    failures = run_with_bug(tmp_path, firmware_files=planted(*bug)).checks[check].failures
    assert any(words in failure.message for failure in failures)


@pytest.mark.parametrize(
    ("bug", "check", "words", "duplicated"),
    [
        (ACK_FIRST, "committed_first", "acknowledged record 1 with only 0", False),
        (TWICE, "stored_once", "stored 2 times", True),
        (SKIPS, "stored_once", "record 3 never reached", False),
    ],
    ids=["acknowledges first", "stores twice", "skips one"],
)
def test_a_bug_in_the_host_fails_its_check(tmp_path, bug, check, words, duplicated):
    result = run_with_bug(tmp_path, host_prelude=bug)
    assert any(words in failure.message for failure in result.checks[check].failures)
    assert (result.counts["duplicated"] > 0) == duplicated
