import sys
from collections import Counter

from tests.raw.disguises import DISGUISES, disguised
from tests.raw.families import NEARLY_DEPENDENT, raw_case
from tests.raw.judge import findings

ODD = ("undecided", "needless", "rescale fails", "no reference", "proved yes", "optimal: not")


def case_of(seed):
    """A third of the problems have nearly dependent columns, and a quarter a user's f or g."""
    case = raw_case(seed, columns=[*NEARLY_DEPENDENT, *[None] * 6][seed % 9])
    is_own = seed % 4 == 0
    return (disguised(case, list(DISGUISES)[seed // 4 % 4]) if is_own else case), is_own


count, first = map(int, [*sys.argv[1:], 0][:2])
tally = Counter()
for seed in range(first, first + count):
    case, is_own = case_of(seed)
    found = list(findings(case, certify=not is_own))
    tally.update(found)
    clear = [name for name in found if name != "not optimal: not optimal"]
    if odd := [name for name in clear if name.isupper() or any(word in name for word in ODD)]:
        print(case.name, odd, flush=True)
for name, times in sorted(tally.items()):
    print(f"{times:8,} {name}")
sys.exit(any(name.isupper() for name in tally))
