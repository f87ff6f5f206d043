"""interrow init"""

import glob
import shlex
from pathlib import Path
from typing import Annotated

import typer

from interrow.cli.options import Encoding, SheetName, TimeFormat, option
from interrow.errors import InputError, format_count


def _given(**options: object) -> dict[str, object]:
    return {key: value for key, value in options.items() if value is not None}


def _expanded(path: Path) -> list[Path]:
    """Windows leaves patterns to the program."""
    matches = [] if path.exists() else sorted(glob.glob(str(path)))  # noqa: PTH207
    return list(map(Path, matches)) or [path]


def _write(path: Path, text: str, force: bool) -> None:
    try:
        content = text.encode()
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb" if force else "xb") as file:
            file.write(content)
    except UnicodeError:
        raise InputError(f"{path}: a file's name is not valid text. Rename that file.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None


def init(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="Data files.", readable=False)
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="SITE", help="The site file to write.")
    ] = Path("site.toml"),
    latitude: Annotated[float | None, option("DEGREES", "North is positive.")] = None,
    longitude: Annotated[float | None, option("DEGREES", "East is positive.")] = None,
    elevation: Annotated[float | None, option("M", "Above sea level.")] = None,
    utc_offset: Annotated[float | None, option("HOURS", "Of standard time.")] = None,
    name: Annotated[str | None, option("TEXT", "The report's title.")] = None,
    wind_height: Annotated[float | None, option("M", "Of the anemometer.")] = None,
    air_height: Annotated[float | None, option("M", "Of the thermometer.")] = None,
    crop: Annotated[str | None, option("NAME", "Such as cotton, maize or wheat.")] = None,
    lai: Annotated[float | None, option("NUMBER", "Leaf area index.")] = None,
    canopy_height: Annotated[float | None, option("M", "Of the crop.")] = None,
    clock: Annotated[str | None, option("ZONE", "Of the stamps, if not standard time.")] = None,
    stamp: Annotated[str | None, option("PART", "end, start or middle of each interval.")] = None,
    time_format: TimeFormat = None,
    sheet: SheetName = None,
    encoding: Encoding = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the site file.")] = False,
) -> None:
    """Draft a site file from data files. Say what each model still needs."""
    from interrow.autoconfig.draft import draft_site_file
    from interrow.autoconfig.text import replace_unprintable

    files = [match for path in files for match in _expanded(path)]
    if output.is_dir():
        output /= "site.toml"
    if output.exists() and any(path.exists() and output.samefile(path) for path in files):
        raise InputError(f"{output}: is one of the data files. Name another with -o.")
    if output.exists() and not force:
        raise InputError(f"{output}: exists already. Name another with -o, or add --force.")
    station = _given(name=name, latitude=latitude, longitude=longitude, elevation=elevation)
    station |= _given(utc_offset=utc_offset, wind_height=wind_height, air_height=air_height)
    canopy = _given(crop=crop, lai=lai, height=canopy_height)
    reading = _given(
        clock=clock, stamp=stamp, time_format=time_format, sheet=sheet, encoding=encoding
    )
    drafted = draft_site_file(files, output, station, canopy, reading)
    _write(output, drafted.text, force)
    for layout in filter(lambda it: it.units, drafted.layouts):
        guesses = sum(not it.is_recognised for it in layout.guesses.by_column.values())
        more = f" and {format_count(len(layout.files) - 1, 'more file')}" * (len(layout.files) > 1)
        print(
            replace_unprintable(
                f"{layout.files[0]}{more}: {format_count(len(layout.standard_names), 'column')} mapped"
            ),
            f"({guesses} by guess), {len(layout.guesses.unmapped)} unmapped.",
        )
    print(*map(replace_unprintable, drafted.readiness), sep="\n")
    print(f"Wrote {output}. Check it, then: interrow run {shlex.quote(str(output))} -o results")
