"""A generator of WWVB, which sends its symbols as text."""

from gridproof.targets.manifest import Flag, Kind

CLAIMS = (
    Flag("zone", "claims.zone", "The zone that a time code follows: a name, an offset or a POSIX rule."),
    Flag("first-year", "claims.first_year", "The first of the 100 years that a time code can name (default 2000)."),
)

KIND = Kind(
    name="wwvb",
    schemes=tuple(f"wwvb+{link}" for link in ("tcp", "udp", "udp-listen", "serial")),
    fixtures=("wwvb_frames",),
    profile="gridproof.formats.timecodes.profile:GeneratorProfile",
    bench="gridproof.formats.timecodes.generator_bench:GeneratorBench",
    serve="gridproof.formats.timecodes.emulated:serve_generator",
    faults="gridproof.formats.timecodes.emulator.wwvb_faults:FAULTS",
    demo=("emulator://wwvb?link=tcp", "emulator://wwvb?link=baseband"),
    flags=(*CLAIMS, Flag("frames", "frames", "How many frames of a live time code to hear.")),
)
