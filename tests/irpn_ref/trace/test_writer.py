import json

import numpy as np
import pytest

from irpn_ref.trace import read_trace, write_trace

HEADER = {"c": 1e-6, "rho": 1, "eta": 0.5, "theta": 0.25, "zeta": 0.4, "beta": 0.25, "tol": 1e-8}


@pytest.mark.parametrize("n", [10_000, 10_001])
def test_lines_are_plain_json_and_read_back_exactly(tmp_path, n):
    x = np.zeros(n)
    x[[1, n - 1]] = 1 / 3, -5e-324
    with write_trace(tmp_path / "run", HEADER) as writer:
        writer.step(np.zeros(n), x, np.float64(1), 0.1)
        writer.finish(x)
    header, step, closing = map(json.loads, (tmp_path / "run").read_text().splitlines())
    sparse = {"n": n, "index": [1, n - 1], "value": [1 / 3, -5e-324]}
    assert header == {"format": "irpn-trace/1", **HEADER}
    assert (step["alpha"], step["mu"]) == (1, 0.1)
    assert closing == {"x": x.tolist() if n <= 10_000 else sparse}
    parameters, (first, last) = read_trace(tmp_path / "run", n)
    assert parameters == HEADER
    assert first.x_hat.tolist() == last.x.tolist() == x.tolist()


@pytest.mark.parametrize(
    ("header", "points", "message"),
    [
        (HEADER, [], "call finish"),
        (HEADER, [[np.nan]], "finite"),
        (HEADER, [[1], [2]], "no more lines"),
        ({"c": 1}, [[1]], "header lacks rho"),
    ],
)
def test_a_faulty_trace_is_not_written(tmp_path, header, points, message):
    with pytest.raises(ValueError, match=message), write_trace(tmp_path / "run", header) as writer:
        for x in points:
            writer.finish(x)
    assert not list(tmp_path.iterdir())
