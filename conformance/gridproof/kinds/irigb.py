"""A generator of IRIG-B, which sends its symbols as text."""

from gridproof.formats.timecodes import manifest as wwvb
from gridproof.targets.manifest import Flag, Kind

CLAIMS = (
    *wwvb.CLAIMS,
    Flag("parity", "claims.parity", "IRIG-B's parity, even or odd. Without it, either passes."),
    Flag("offset-sign", "claims.offset_sign", "Whether to subtract or add IRIG-B's offset. Without it, either passes."),
)

KIND = Kind(
    name="irigb",
    schemes=tuple(f"irigb+{link}" for link in ("tcp", "udp", "udp-listen", "serial")),
    fixtures=("irigb_frames",),
    profile="gridproof.formats.timecodes.profile:GeneratorProfile",
    bench="gridproof.formats.timecodes.generator_bench:GeneratorBench",
    serve="gridproof.formats.timecodes.emulated:serve_generator",
    faults="gridproof.formats.timecodes.emulator.irigb_faults:FAULTS",
    demo=("emulator://irigb?link=serial", "emulator://irigb?link=am"),
    flags=CLAIMS,
)
