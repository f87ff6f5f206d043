"""The `interrow init` command, which drafts a site file from data files."""

import glob
import shlex
from pathlib import Path
from typing import Annotated

import typer

from interrow.cli.options import Encoding, SheetName, TimeFormat, option
from interrow.errors import InputError, format_count


def _without_none(**options: object) -> dict[str, object]:
    return {key: value for key, value in options.items() if value is not None}


def _expand_pattern(path: Path) -> list[Path]:
    """Return the files that match a pattern, which Windows' shells leave to the program."""
    matches = [] if path.exists() else sorted(glob.glob(str(path)))  # noqa: PTH207
    return list(map(Path, matches)) or [path]


def _write_site_file(path: Path, text: str, force: bool) -> None:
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
        list[Path], typer.Argument(metavar="FILE", help="One or more data files.", readable=False)
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="SITE", help="The site file to write.")
    ] = Path("site.toml"),
    latitude: Annotated[
        float | None, option("DEGREES", "The station's latitude. North is positive.")
    ] = None,
    longitude: Annotated[
        float | None, option("DEGREES", "The station's longitude. East is positive.")
    ] = None,
    elevation: Annotated[
        float | None, option("M", "The station's elevation above sea level.")
    ] = None,
    utc_offset: Annotated[
        float | None, option("HOURS", "The offset of local standard time from UTC, such as -6.")
    ] = None,
    name: Annotated[
        str | None, option("TEXT", "The site's name, which is the report's title.")
    ] = None,
    wind_height: Annotated[float | None, option("M", "The height of the anemometer.")] = None,
    air_height: Annotated[float | None, option("M", "The height of the air thermometer.")] = None,
    crop: Annotated[str | None, option("NAME", "The crop, such as cotton, maize or wheat.")] = None,
    lai: Annotated[float | None, option("NUMBER", "The crop's leaf area index.")] = None,
    canopy_height: Annotated[float | None, option("M", "The height of the crop.")] = None,
    clock: Annotated[
        str | None,
        option(
            "ZONE",
            "The time zone of the timestamps, such as UTC or America/Chicago, if they are not in "
            "local standard time.",
        ),
    ] = None,
    stamp: Annotated[
        str | None,
        option("PART", "The part of each interval that its timestamp marks: end, start or middle."),
    ] = None,
    time_format: TimeFormat = None,
    sheet: SheetName = None,
    encoding: Encoding = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace the site file if it exists.")
    ] = False,
) -> None:
    """Draft a site file from data files.

    The command maps the files' columns to interrow's variables, and says what each model still
    needs. The options fill in settings that you already know. Check the draft before you run it,
    because some columns may have been guessed.
    """
    from interrow.autoconfig.draft import draft_site_file
    from interrow.autoconfig.text import replace_unprintable

    files = [match for path in files for match in _expand_pattern(path)]
    if output.is_dir():
        output /= "site.toml"
    if output.exists() and any(path.exists() and output.samefile(path) for path in files):
        raise InputError(f"{output}: is one of the data files. Name another with -o.")
    if output.exists() and not force:
        raise InputError(f"{output}: exists already. Name another with -o, or add --force.")
    station = _without_none(name=name, latitude=latitude, longitude=longitude, elevation=elevation)
    station |= _without_none(utc_offset=utc_offset, wind_height=wind_height, air_height=air_height)
    canopy = _without_none(crop=crop, lai=lai, height=canopy_height)
    input_settings = _without_none(
        clock=clock, stamp=stamp, time_format=time_format, sheet=sheet, encoding=encoding
    )
    draft = draft_site_file(files, output, station, canopy, input_settings)
    _write_site_file(output, draft.text, force)
    for layout in filter(lambda layout: layout.units, draft.layouts):
        guesses = sum(not guess.is_recognised for guess in layout.guesses.by_column.values())
        more = f" and {format_count(len(layout.files) - 1, 'more file')}" * (len(layout.files) > 1)
        mapped = format_count(len(layout.standard_names), "column")
        print(
            replace_unprintable(f"{layout.files[0]}{more}: {mapped} mapped"),
            f"({guesses} by guess), {len(layout.guesses.unmapped)} unmapped.",
        )
    print(*map(replace_unprintable, draft.readiness), sep="\n")
    print(f"Wrote {output}. Check it, then: interrow run {shlex.quote(str(output))} -o results")
