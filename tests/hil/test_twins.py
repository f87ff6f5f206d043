"""A variable that the simulated field does not model is refused, or reported as a placeholder."""

import numpy as np
import pytest

from interrow.deploy.devices import OutputSpec
from interrow.deploy.plan import plan_logger
from interrow.errors import InputError
from interrow_hil.board.chips import sht4x
from interrow_hil.field.replay import replay_field
from interrow_hil.field.signals import simulate_field
from interrow_hil.field.variables import DERIVED_VARIABLES, PLACEHOLDER_VARIABLES
from interrow_hil.scenario.file import Scenario
from interrow_hil.scenario.setup import set_up_scenario
from interrow_hil.twins import placeholder_notes, series_by_output
from interrow_hil.virtual_board import VirtualBoard
from tests.conftest import interrow
from tests.hil.rig import CLOCK, HOUR, NOON, SDI12, logger_site, run_logger
from tests.hil.test_replay import MIDNIGHT
from tests.hil.test_sensors import EVERYTHING
from tests.host.support.tables import table_of


def plan_for(site):
    return plan_logger(site, site.logger[0])


def generic_sensor_site(folder, column):
    sensor = f'other = {{ type = "sdi12_generic", address = "7", columns = {{ 1 = "{column}" }} }}'
    return logger_site(folder, CLOCK + SDI12 + sensor)


@pytest.fixture
def co2_plan(tmp_path):
    """A logger whose air sensor has an output for a variable that the field knows nothing of."""
    plan = plan_for(logger_site(tmp_path))
    plan.devices["air"].outputs["carbon"] = OutputSpec(variable="CO2")
    return plan


def test_released_variables_keep_their_placeholder_values(tmp_path):
    signals = simulate_field(logger_site(tmp_path), NOON, HOUR, 3)
    assert len(PLACEHOLDER_VARIABLES) == 37  # Only the released variables may be placeholders.
    for variable in PLACEHOLDER_VARIABLES - set(DERIVED_VARIABLES) | {"AUX"}:
        assert signals.is_placeholder(f"{variable}_1")
        series = signals.series[signals.series_name(f"{variable}_1")]
        np.testing.assert_array_equal(series, 50 + signals.series["TA"])


def test_a_new_variable_is_refused_with_its_name_and_the_cure(tmp_path, co2_plan):
    signals = simulate_field(co2_plan.site, NOON, HOUR, 3)
    message = r"devices\.air measures CO2, .* DERIVED_VARIABLES in .*field/variables\.py"
    with pytest.raises(InputError, match=message):
        VirtualBoard(co2_plan, signals, tmp_path / "board", HOUR).prepare()
    assert not (tmp_path / "board").exists()
    with pytest.raises(InputError, match="does not model CO2"):
        signals.series_name("CO2")


def test_a_scenario_refuses_a_new_variable_before_it_starts(tmp_path, monkeypatch):
    monkeypatch.setattr("interrow_hil.field.signals.PLACEHOLDER_VARIABLES", set())
    plan = plan_for(generic_sensor_site(tmp_path, "USTAR_2"))
    with pytest.raises(InputError, match=r"devices\.other measures USTAR,"):
        set_up_scenario(Scenario(days=0.01), plan, 1, [])


def test_a_twin_can_declare_that_it_computes_an_output(co2_plan, monkeypatch):
    monkeypatch.setattr(sht4x.Chip, "COMPUTED_OUTPUTS", ("carbon",))
    signals = simulate_field(co2_plan.site, NOON, HOUR, 3)
    expected = {"temperature": "TA", "humidity": "RH"}
    assert series_by_output(co2_plan.devices["air"], signals) == expected


def test_a_declared_formula_is_what_the_firmware_logs(tmp_path, monkeypatch):
    monkeypatch.setitem(DERIVED_VARIABLES, "USTAR", lambda series: series["WS"] / 10)
    site = generic_sensor_site(tmp_path, "USTAR_2")
    run = run_logger(site, 0.5)
    np.testing.assert_allclose(run.table["USTAR_2"], run.truth("WS") / 10, atol=0.01)
    assert placeholder_notes(plan_for(site), run.signals) == []


def test_a_device_without_a_twin_is_refused(co2_plan):
    device = co2_plan.devices["air"]
    device.type = "scd41"
    with pytest.raises(InputError, match=r"no emulated twin.*chips/scd41\.py"):
        series_by_output(device, simulate_field(co2_plan.site, NOON, HOUR, 3))


def test_the_warning_names_only_the_placeholders_among_all_drivers(tmp_path):
    site = logger_site(tmp_path, EVERYTHING)
    (note,) = placeholder_notes(plan_for(site), simulate_field(site, NOON, HOUR, 3))
    assert "does not model EC, AUX_X, IRRIGATION." in note


@pytest.mark.parametrize(("column", "warnings"), [("AUX_2", 0), ("T_DP", 0), ("LAI", 1)])
def test_a_replayed_column_is_no_placeholder(tmp_path, column, warnings):
    site = generic_sensor_site(tmp_path, column)
    signals, _ = replay_field(site, table_of(TA=20.0, AUX=7.0), MIDNIGHT, HOUR, 1)
    assert len(placeholder_notes(plan_for(site), signals)) == warnings


def test_the_command_warns_of_a_placeholder_and_still_passes(tmp_path):
    generic_sensor_site(tmp_path, "AUX_LEAF")
    (tmp_path / "short.toml").write_text('site = "site.toml"\ndays = 0.02')
    process = interrow("hil", "short.toml", "-o", "out", cwd=tmp_path)
    assert process.returncode == 0, process.stdout + process.stderr
    assert "does not model AUX_LEAF." in process.stderr
    assert "does not model AUX_LEAF." in (tmp_path / "out/hil.json").read_text()
