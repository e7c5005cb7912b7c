"""The reference solver behind the protocol. It declares everything; its argument is `inner`."""

import json
import sys
import warnings

from irpn_ref import irpn
from irpn_ref.catalogue import problem_of
from irpn_ref.run.inner_choice import fitting_solvers
from verification import load_vectors

FEATURES = sorted({feature for case in load_vectors() for feature in case["needs"]})


def answer(request, inner):
    if request["op"] == "hello":
        return {"format": "irpn-vectors/1", "supports": FEATURES}
    problem, trace = problem_of(request), []

    def record(step):
        trace.append(
            dict(x=step.x.tolist(), x_hat=step.x_hat.tolist(), alpha=step.alpha, mu=step.mu)
        )

    inner = inner if inner in fitting_solvers(problem) else "auto"
    options = dict(request["parameters"], inner=inner, check=False, max_iter=300, max_inner=5000)
    result = irpn(problem, request["x0"], request["tol"], callback=record, **options)
    if (
        trace and not result.success
    ):  # the result holds the best point, and the trace needs the last
        return {"x": trace.pop()["x"], "success": False, "trace": trace}
    return {"x": result.x.tolist(), "success": bool(result.success), "trace": trace}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        print(json.dumps(answer(json.loads(line), sys.argv[1])), flush=True)
