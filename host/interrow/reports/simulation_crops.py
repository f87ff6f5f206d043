"""What a simulation's report says and plots of its crops."""

from interrow.errors import format_count
from interrow.reports.series import BROWN, GREEN, RED, Plot, Series
from interrow.reports.summary import Headline
from interrow.simulation.run import ColumnRun
from interrow.simulation.tables import Harvest

_AMPLE = "Nitrogen is taken as ample."


def _grown(trial: ColumnRun) -> list[Harvest]:
    return [it for it in trial.harvests if it.grain is not None]


def _grain(trial: ColumnRun) -> float:
    return sum(it.grain or 0.0 for it in trial.harvests)


def _stages(harvest: Harvest) -> str:
    names = ("planted", "emerged", "flowered", "matured", "failed", "harvested")
    return ", ".join(f"{it} {date}" for it in names if (date := getattr(harvest, it)))


def crop_conclusion(trial: ColumnRun) -> tuple[str, str] | None:
    """None while there is a crop in the field that could still be irrigated."""
    if not (grown := _grown(trial)) or trial.vegetation.irrigable_season(len(trial.daily) - 1):
        return None
    water = f"with {sum(it.irrigation for it in grown):,.0f} mm of irrigation"
    if len(grown) > 1:
        crops = format_count(len(grown), "crop")
        return f"{crops} yield {_grain(trial):,.0f} kg/ha of dry grain, {water}", _AMPLE
    (only,) = grown
    result = "failed" if only.failed else f"yields {only.grain:,.0f} kg/ha of dry grain"
    return f"The {only.crop} {result}, {water}", f"{_stages(only).capitalize()}. {_AMPLE}"


def crop_headlines(trial: ColumnRun) -> list[Headline]:
    found = []
    if grown := _grown(trial):
        used, grain = sum(it.et for it in grown), _grain(trial)
        is_final = all(it.matured or it.failed or it.harvested for it in grown)
        detail = f"dry; {grain / used:.1f} for each mm of ET" if used > 0 else "dry"
        found.append(
            Headline("Grain" if is_final else "Grain so far", f"{grain:,.0f} kg/ha", detail)
        )
    if waterer := trial.trajectory.irrigator:
        times = format_count(waterer.count, "irrigation")
        found.append(Headline("Applied by rule", f"{waterer.applied:,.0f} mm", f"in {times}"))
    return found


def crop_summary_lines(trial: ColumnRun) -> list[str]:
    return [
        f"  {it.crop.capitalize()}: {_stages(it)}; {it.grain:,.0f} kg/ha of grain"
        for it in _grown(trial)
    ]


def crop_plots(trial: ColumnRun) -> list[Plot]:
    masses = [
        Series("BIOMASS_CERES", "Above ground", GREEN),
        Series("GRAIN_CERES", "Grain", RED),
        Series("RESIDUE", "Residue", BROWN, "dashed"),
    ]
    sizes = [
        Series("CANOPY_HEIGHT_CERES", "Height", GREEN),
        Series("ROOT_DEPTH_CERES", "Root depth", BROWN),
    ]
    leaves = Series(
        "LAI_CERES" if len(_grown(trial)) == len(trial.harvests) else "LAI", "Leaves", GREEN
    )
    stress = Series("WATER_STRESS_CERES", "Share of growth lost", RED, "bar")
    plots = [
        Plot("Dry mass", "kg/ha", "daily", masses),
        Plot("Leaf area index", "", "daily", [leaves]),
        Plot("Water stress", "", "daily", [stress]),
        Plot("Height and root depth", "m", "daily", sizes),
    ]
    return plots if trial.harvests else []
