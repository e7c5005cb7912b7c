"""R's NA for the coefficient of an aliased column, which is a combination of the others."""

import numpy as np
from scipy import sparse

from irpn_ref.files.source import quoted
from irpn_ref.numerics.arithmetic import Vector
from verification.solution.files.arrangement import Arrangement
from verification.solution.variations import data_loss, features

# lm drops a column of which less than 1e-7 is left. The data may have been rounded since.
_REMAINDER = 1e-5


def without_aliased(x: Vector, arrangement: Arrangement, refusal: str) -> tuple[Vector, str]:
    """x with 0 for each nan, and a note. Any other nan is a failed fit, and gets the `refusal`."""
    problem, K = arrangement.problem, arrangement.outputs
    loss, count = data_loss(problem), arrangement.features
    if loss is None or len(x) < count * K or np.isnan(x[count * K :]).any():
        raise ValueError(refusal)
    dropped = np.isnan(x[: count * K]).reshape(count, K).any(axis=1)
    A = features(loss)
    A = A.toarray() if sparse.issparse(A) else np.asarray(A)
    A = np.c_[A, np.ones(len(A)) * bool(loss.intercepts)] * np.sqrt(loss.weights)[:, None]
    norms = np.linalg.norm(A, axis=0)
    A /= np.where(norms > 0, norms, 1)
    others, aliased = A[:, np.append(~dropped, True)], A[:, np.append(dropped, False)]
    fit = np.linalg.lstsq(others, aliased, rcond=None)[0]
    remainders = np.linalg.norm(aliased - others @ fit, axis=0)
    known = arrangement.columns.names
    names = [quoted(known[j]) if known else f"feature {j + 1}" for j in np.flatnonzero(dropped)]
    if np.any(remainders > _REMAINDER):
        raise ValueError(
            f"{refusal}. NA is read as 0 only for a column that is a combination of the others, "
            f"which {names[remainders.argmax()]} is not"
        )
    more = f" and {len(names) - 1:,} more" * (len(names) > 1)
    return np.nan_to_num(x), f"NA is 0 for the aliased column {names[0]}{more}"
