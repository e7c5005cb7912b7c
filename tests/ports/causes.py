"""For each planted fault, the causes that are true of it. The labels are model-labelled.

A cause is right if it holds one of its fault's phrases, and wrong otherwise.
"""

from tests.ports.faulty import FAULTS
from tests.ports.subtle import SUBTLE

GRADIENT = ("the port's gradient is wrong",)
STOP = ("its stopping test is wrong",)
TOO_LONG = ("ends too soon", "lets alpha = 1 pass")
LEFT_OUT = ("leaves out coordinates",)
ROWS = (*GRADIENT, "samples are used", "samples without entries")
LABELS = (*GRADIENT, "labels are swapped", "gradient has the wrong sign")
CAP = ("a cap, a floor",)
HESSIAN = ("error in H_k",)
NORM = ("r is computed wrongly",)

_ALSO_TRUE = {
    "InnerCap": CAP,
    "AccuracyWithoutExponent": (),
    "SumOfLosses": (*GRADIENT, "the scale of f"),
    "SwappedLabels": LABELS,
    "AnyDecrease": TOO_LONG,
    "ClassicalArmijo": TOO_LONG,
    "KeepsAlpha": ("passes over step sizes",),
    "SubtractsValues": ("miscomputes a side", "errs both ways"),
    "StaleHessian": ("previous point", *HESSIAN),
    "MuMultipliedUp": ("mu is not c * r^rho",),
    "MuMultipliedUpAndNotWritten": ("mu is not c * r^rho",),
    "MuWithoutExponent": ("mu is not c * r^rho",),
    "NoShift": ("mu is not c * r^rho", "mu is not the header's c"),
    "DoubledThreshold": ("penalty is 2 times", "2 times this penalty", "for another g"),
}
#: For each port: its class, its settings and its phrases.
NUMPY_PORTS = SUBTLE | {
    name: (port, settings, (hint, *_ALSO_TRUE.get(name, ())))
    for name, (port, _, hint, settings) in FAULTS.items()
}

OF_C_PORT = {
    "line_buffer": GRADIENT,
    "word_buffer": GRADIENT,
    "last_line": ROWS,
    "empty_rows": (*ROWS, "divided by m - 1"),
    "label_sign": GRADIENT,
    "label_first": LABELS,
    "label_text": LABELS,
    "no_exponent": GRADIENT,
    "float_values": (*GRADIENT, "holds A in float32"),
    "row_uint8": GRADIENT,
    "row_uint16": GRADIENT,
    "column_uint16": GRADIENT,
    "count_int16": GRADIENT,
    "offset_uint16": GRADIENT,
    "binary_guess": GRADIENT,
    "row_buffer": ROWS,
    "dot_tail": ROWS,
    "dot_float": GRADIENT,
    "row_tile": ROWS,
    "full_tile": ROWS,
    "norm_tail": NORM,
    "sampled_hessian": HESSIAN,
    "clamped_margin": HESSIAN,
    "fixed_eta": ("larger eta",),
    "regrouped_change": ("regrouped", "miscomputes a side", "errs both ways", "l_k is wrong"),
    "drifting_product": GRADIENT,
    "stale_product": (*GRADIENT, "moved by the full step"),
    "active_buffer": LEFT_OUT,
    "active_6a": LEFT_OUT,
    "active_stop": (*STOP, *NORM, "r leaves out"),
    "active_zeros": LEFT_OUT,
    "empty_columns": (*LEFT_OUT, *STOP, *NORM),
    "constant_mu": ("mu is c, without", "mu is not c * r^rho"),
    "fixed_theta": (*TOO_LONG, "asks for more than (7)"),
    "sweep_cap": CAP,
    "backtrack_cap": (*TOO_LONG, "whether or not (7) holds"),
    "step_cap": STOP,
}


def graded(report, fault):
    """The grade, "right", "absent" or "wrong", of all the causes that a report names."""
    phrases = NUMPY_PORTS[fault][2] if fault in NUMPY_PORTS else OF_C_PORT.get(fault, ())
    causes = [d.cause for d in report.diagnoses if d.cause and not d.follows_from]
    if any(not any(phrase in cause for phrase in phrases) for cause in causes):
        return "wrong"
    return "right" if causes else "absent"
