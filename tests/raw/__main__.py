import sys
from collections import Counter

from tests.raw.families import raw_case
from tests.raw.judge import findings

count, first = map(int, [*sys.argv[1:], 0][:2])
tally = Counter()
for seed in range(first, first + count):
    case = raw_case(seed)
    found = list(findings(case))
    tally.update(found)
    if odd := [
        name
        for name in found
        if name.isupper()
        or "undecided" in name
        or name in ("rescale fails", "rescale warns", "no reference")
    ]:
        print(case.name, odd, flush=True)
for name, times in sorted(tally.items()):
    print(f"{times:8,} {name}")
sys.exit(any(name.isupper() for name in tally))
