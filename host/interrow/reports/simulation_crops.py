"""The text and plots about crops in a simulation's report."""

from interrow.errors import format_count
from interrow.reports.series import BROWN, GREEN, RED, Plot, Series, variable_unit
from interrow.reports.summary import Headline
from interrow.simulation.run import ColumnRun
from interrow.simulation.tables import Harvest

_NITROGEN_NOTE = "Nitrogen is taken as ample."
_GRAIN_UNIT = variable_unit("GRAIN")


def _grown_crops(run: ColumnRun) -> list[Harvest]:
    return [harvest for harvest in run.harvests if harvest.grain is not None]


def _total_grain(run: ColumnRun) -> float:
    return sum(harvest.grain or 0.0 for harvest in run.harvests)


def _format_stage_dates(harvest: Harvest) -> str:
    stages = ("planted", "emerged", "flowered", "matured", "failed", "harvested")
    return ", ".join(f"{stage} {date}" for stage in stages if (date := getattr(harvest, stage)))


def crop_conclusion(run: ColumnRun) -> tuple[str, str] | None:
    """Return a headline on the yield and its explanation.

    Return None if no crop was grown, or while there is one in the field that could still be
    irrigated.
    """
    if not (grown := _grown_crops(run)) or run.vegetation.irrigable_season(len(run.daily) - 1):
        return None
    water = f"with {sum(harvest.irrigation for harvest in grown):,.0f} mm of irrigation"
    if len(grown) > 1:
        crops, grain = format_count(len(grown), "crop"), _total_grain(run)
        return f"{crops} yield {grain:,.0f} {_GRAIN_UNIT} of dry grain, {water}", _NITROGEN_NOTE
    (harvest,) = grown
    result = (
        "failed" if harvest.failed else f"yields {harvest.grain:,.0f} {_GRAIN_UNIT} of dry grain"
    )
    return (
        f"The {harvest.crop} {result}, {water}",
        f"{_format_stage_dates(harvest).capitalize()}. {_NITROGEN_NOTE}",
    )


def crop_headlines(run: ColumnRun) -> list[Headline]:
    """Return the headlines on grain and on the water that an irrigation rule applied."""
    headlines = []
    if grown := _grown_crops(run):
        total_et, grain = sum(harvest.et for harvest in grown), _total_grain(run)
        is_final = all(harvest.matured or harvest.failed or harvest.harvested for harvest in grown)
        detail = f"dry; {grain / total_et:.1f} for each mm of ET" if total_et > 0 else "dry"
        headlines.append(
            Headline("Grain" if is_final else "Grain so far", f"{grain:,.0f} {_GRAIN_UNIT}", detail)
        )
    if irrigator := run.trajectory.irrigator:
        times = format_count(irrigator.count, "irrigation")
        headlines.append(Headline("Applied by rule", f"{irrigator.applied:,.0f} mm", f"in {times}"))
    return headlines


def crop_summary_lines(run: ColumnRun) -> list[str]:
    """Return a line for the terminal on each crop that was grown."""
    return [
        f"  {harvest.crop.capitalize()}: {_format_stage_dates(harvest)}; "
        f"{harvest.grain:,.0f} {_GRAIN_UNIT} of grain"
        for harvest in _grown_crops(run)
    ]


def crop_plots(run: ColumnRun) -> list[Plot]:
    """Return the plots of the crops' growth, or none if the simulation has no rotation."""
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
        "LAI_CERES" if len(_grown_crops(run)) == len(run.harvests) else "LAI", "Leaves", GREEN
    )
    stress = Series("WATER_STRESS_CERES", "Share of growth lost", RED, "bar")
    plots = [
        Plot("Dry mass", variable_unit("BIOMASS"), "daily", masses),
        Plot("Leaf area index", variable_unit("LAI"), "daily", [leaves]),
        Plot("Water stress", "", "daily", [stress]),
        Plot("Height and root depth", variable_unit("CANOPY_HEIGHT"), "daily", sizes),
    ]
    return plots if run.harvests else []
