"""A source of C37.118 data."""

from gridproof.targets.manifest import Flag, Kind

KIND = Kind(
    name="pmu",
    schemes=("tcp", "udp", "udp-listen", "serial"),
    fixtures=("reached_pmu", "pmu", "scenarios", "accuracy", "traffic"),
    profile="gridproof.formats.c37118.pmu.profile:PmuProfile",
    bench="gridproof.formats.c37118.pmu.bench:PmuBench",
    serve="gridproof.formats.c37118.emulated.pmu:serve",
    faults="gridproof.formats.c37118.emulator.pmu.faults:FAULTS",
    fuzz="gridproof.formats.c37118.fuzz.pmu_driver:PmuDriver",
    bugs="gridproof.formats.c37118.emulator.pmu.bugs:BUGS",
    draft="gridproof.formats.c37118.pmu.template:draft",
    demo=(
        "emulator://pmu?link=tcp&level=1&nominal=60",
        "emulator://pmu?link=udp&class=M&format=0&nominal=50&rate=25&edition=2005",
        "emulator://pmu?link=serial&level=1&format=1&nominal=50",
    ),
    flags=(
        Flag("idcode", "idcode", "The PMU's IDCODE (default 1)."),
        Flag("edition", "edition", "The edition of C37.118 claimed: 2005 or 2011 (the default)."),
        Flag(
            "level",
            "claims.level",
            "The compliance level claimed, 0 or 1. Without it or a class, accuracy is not tested.",
        ),
        Flag("class", "claims.class", "The performance class claimed, P or M."),
        Flag("nominal", "claims.nominal_hz", "The nominal frequency claimed: 50 or 60."),
        Flag("rate", "claims.rates", "Limit the claim to this reporting rate, in frames/s."),
        Flag("resume", "resume", "The output folder of an interrupted run, whose accuracy points are kept."),
    ),
)
