"""Whether a busy host changes any verdict: python tests/stability.py [ROUNDS]

Each round runs the demo and the whole fault catalogue. Twice as many runs as cores go at once, so no core is idle.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from gridproof.cli.catalogue_page import planted_faults
from support.faults import run_of

BATCH = 48


def verdicts_of(arguments):
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            [sys.executable, "-m", "gridproof", *arguments, "--out", folder], capture_output=True, check=False
        )
        return json.loads(Path(folder, "report.json").read_bytes())["results"]


def main(rounds):
    faults = planted_faults()
    runs = [["demo", "-n", "0"], *(run_of(faults[start : start + BATCH])[0] for start in range(0, len(faults), BATCH))]
    seen, summaries = defaultdict(Counter), {}
    with ThreadPoolExecutor(2 * (os.cpu_count() or 1)) as pool:
        for number, results in enumerate(pool.map(verdicts_of, runs * rounds), 1):
            for result in results:
                key = result["device"], result["id"]
                seen[key][result["verdict"]] += 1
                summaries[key, result["verdict"]] = result["summary"]
            if number % len(runs) == 0:
                changed = [key for key, counts in seen.items() if len(counts) > 1]
                print(f"round {number // len(runs)}: {len(seen)} verdicts, changed so far: {changed}", flush=True)
    unsteady = {key: counts for key, counts in seen.items() if list(counts.values()) != [rounds]}
    for key, counts in unsteady.items():
        print(*key, *(f"\n  {count} {verdict}: {summaries[key, verdict]}" for verdict, count in counts.items()))
    return bool(unsteady)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 20))
