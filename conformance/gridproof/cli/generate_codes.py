"""`gridproof generate wwvb` and `gridproof generate irigb`."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

_MOST_FRAMES = 100_000_000


class _Parity(StrEnum):
    EVEN = "even"
    ODD = "odd"


class _OffsetSign(StrEnum):
    SUBTRACT = "subtract"
    ADD = "add"


_File = Annotated[
    Path | None, typer.Argument(metavar="[FILE]", help="A .wav is a waveform; any other name is symbol text.")
]
_Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The folder for FILE. With neither, text is printed.")]
_Start = Annotated[str, typer.Option(metavar="TIME", help="In ISO 8601, and UTC unless it says otherwise; or now.")]
_Leaps = Annotated[
    list[str] | None,
    typer.Option(
        "--leap",
        metavar="MONTH",
        help="Beyond the known ones: 2030-06 adds a leap second, 2030-06:-1 removes one, 2016-12:0 cancels one.",
    ),
]
_Rate = Annotated[int | None, typer.Option(metavar="HZ", help="Samples a second.")]
_Noise = Annotated[
    float, typer.Option(metavar="PART", min=0, max=100, help="The rms of white noise, as a part of full amplitude.")
]
_Skew = Annotated[float, typer.Option(metavar="PPM", min=-1e4, max=1e4, help="How fast the transmitter's clock runs.")]
_Jitter = Annotated[float, typer.Option(metavar="MS", min=0, max=200, help="The rms error of each symbol's start.")]
_Seed = Annotated[int, typer.Option(metavar="N", min=0, help="For noise and jitter.")]
_ZONE_FORMS = "a name, an offset such as -06:00, or a rule such as MST7MDT,M3.2.0,M11.1.0"


def wwvb(
    file: _File = None,
    start: _Start = "now",
    minutes: Annotated[int, typer.Option(metavar="N", min=1, max=_MOST_FRAMES, help="How many to write.")] = 10,
    zone: Annotated[str, typer.Option(metavar="ZONE", help=f"Whose DST is sent: {_ZONE_FORMS}.")] = "America/Denver",
    dut1: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", min=-0.9, max=0.9, help="UT1 - UTC at the start, from -0.9 to 0.9."),
    ] = None,
    leaps: _Leaps = None,
    messages: Annotated[
        list[str] | None, typer.Option("--message", metavar="TIME=HEX", help="Send 42 bits as that minute's PM frame.")
    ] = None,
    notice: Annotated[bool, typer.Option(help="PM's notice bit.")] = True,
    pm: Annotated[bool, typer.Option(help="Send the phase code.")] = True,
    form: Annotated[
        str | None, typer.Option(metavar="NAME", help="symbols, envelope (the default for .wav), baseband or carrier.")
    ] = None,
    rate: _Rate = None,
    noise: _Noise = 0,
    skew_ppm: _Skew = 0,
    jitter_ms: _Jitter = 0,
    seed: _Seed = 0,
    out: _Out = None,
) -> None:
    """Write WWVB's minutes, as symbols or a WAV file.

    Examples:
      gridproof generate wwvb --minutes 2
      gridproof generate wwvb leap.wav --start 2016-12-31T23:55 --form baseband
    """
    from gridproof.formats.timecodes import arguments
    from gridproof.formats.timecodes.recordings.writing import Impairments, write_code
    from gridproof_reference.wwvb import Broadcast

    first = arguments.start_of(start, minutes * 60)
    dut1_ms = None if dut1 is None else arguments.dut1_ms_of(dut1)
    sent = arguments.messages_of(messages or [], first, minutes)
    broadcast = Broadcast(arguments.zone_of(zone), arguments.leaps_of(leaps or []), dut1_ms, notice, sent)
    frames = ((symbols, bits if pm else None) for symbols, bits in broadcast.minutes(first, minutes))
    impairments = Impairments(noise, skew_ppm, jitter_ms / 1000, seed)
    write_code("wwvb", frames, minutes, file, out, form, rate, impairments)


def irigb(
    file: _File = None,
    start: _Start = "now",
    seconds: Annotated[int, typer.Option(metavar="N", min=1, max=_MOST_FRAMES, help="How many to write.")] = 60,
    zone: Annotated[str, typer.Option(metavar="ZONE", help=f"Whose time is coded: {_ZONE_FORMS}.")] = "UTC",
    leaps: _Leaps = None,
    parity: Annotated[_Parity, typer.Option(metavar="even|odd", help="Of the ones in cells 1 to 75.")] = _Parity.EVEN,
    offset_sign: Annotated[
        _OffsetSign,
        typer.Option(metavar="subtract|add", help="How a reader gets UTC: C37.118 subtracts, and IEEE 1344 adds."),
    ] = _OffsetSign.SUBTRACT,
    quality: Annotated[
        int, typer.Option(metavar="N", min=0, max=15, help="The time quality of Table F.2, 0 to 15.")
    ] = 0,
    continuous_quality: Annotated[
        int, typer.Option(metavar="N", min=0, max=7, help="Cells 76 to 78, as of 2011: 0 to 7.")
    ] = 0,
    control: Annotated[bool, typer.Option(help="Send the control bits that follow the year.")] = True,
    year: Annotated[bool, typer.Option(help="Send the year.")] = True,
    binary_seconds: Annotated[bool, typer.Option(help="Send straight binary seconds.")] = True,
    form: Annotated[
        str | None, typer.Option(metavar="NAME", help="symbols, level, am (the default for .wav) or manchester.")
    ] = None,
    rate: _Rate = None,
    noise: _Noise = 0,
    skew_ppm: _Skew = 0,
    jitter_ms: _Jitter = 0,
    seed: _Seed = 0,
    out: _Out = None,
) -> None:
    """Write IRIG-B's seconds, as symbols or a WAV file.

    Examples:
      gridproof generate irigb --seconds 5
      gridproof generate irigb clock.wav --zone Europe/Berlin --noise 0.05
    """
    from gridproof.formats.timecodes import arguments
    from gridproof.formats.timecodes.recordings.writing import Impairments, write_code
    from gridproof_reference.irigb import Clock, Conventions

    conventions = Conventions(parity.value, offset_sign.value, control, year, binary_seconds)
    clock = Clock(arguments.zone_of(zone), arguments.leaps_of(leaps or []), conventions, quality, continuous_quality)
    frames = ((symbols, None) for symbols in clock.symbols(arguments.start_of(start, seconds), seconds))
    impairments = Impairments(noise, skew_ppm, jitter_ms / 1000, seed)
    write_code("irigb", frames, seconds, file, out, form, rate, impairments)
