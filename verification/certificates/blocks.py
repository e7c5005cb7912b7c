"""The g of a certificate as a sum of blocks."""

import math
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from verification import checker
from verification.certificates.digits import ONE, decimals
from verification.certificates.faces import (
    Block,
    Coordinates,
    MaxGroup,
    Simplex,
    SmoothGroup,
    Spectral,
)
from verification.certificates.runs import Runs

_FREE, _FIXED = (0, 0, -math.inf, math.inf), (0, 0, 0, 0)


def _groups(g: checker.GroupNorm, keep: Decimal) -> Iterator[Block]:
    single = {}
    for J, radius in g.groups:
        if not radius or g.p == 1 or len(J) == 1:
            single.update(dict.fromkeys(J, _FIXED if radius is None else (radius, *_FREE[1:])))
        elif g.p == math.inf:
            yield MaxGroup(J, decimals(radius) * keep)
        else:
            yield SmoothGroup(J, decimals(radius) * keep, decimals(g.p))
    yield Coordinates(list(single), list(single.values()), keep)


def _nuclear(g: checker.NuclearNorm, keep: Decimal) -> Iterator[Block]:
    n = len(g.x)
    if not g.lam:
        yield Coordinates(range(n), [_FREE] * n, keep)
    else:
        yield Spectral(g.shape, decimals(g.lam) * keep)


def _fused(g: checker.FusedLasso, keep: Decimal) -> Iterator[Block]:
    if not g.tv or (n := len(g.x)) < 2:
        yield Coordinates(range(len(g.x)), [(g.l1, *_FREE[1:])] * len(g.x), keep)
    else:
        yield Runs(n, decimals(g.l1) * keep, decimals(g.tv) * keep)


_BLOCKS: dict[type, Any] = {
    checker.Separable: lambda g, keep: [Coordinates(range(len(g.x)), g.terms, keep)],
    checker.GroupNorm: _groups,
    checker.NuclearNorm: _nuclear,
    checker.FusedLasso: _fused,
    checker.Simplex: lambda g, keep: [Simplex(len(g.x), decimals(g.total))],
}


def blocks_of(certificate: checker.Certificate, keep: Decimal = ONE) -> list[Block]:
    """g with its norms multiplied by `keep`, and a block of zeros for the intercepts."""
    g, intercepts = certificate.g, range(certificate.penalised, len(certificate.x))
    blocks = [*_BLOCKS[type(g)](g, keep), Coordinates(intercepts, [_FREE] * len(intercepts), keep)]
    return [block for block in blocks if len(block.indices)]
