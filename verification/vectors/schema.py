"""The JSON Schema of the vectors. Its losses and regularizers follow from the catalogue."""

from collections.abc import Iterable, Sequence
from dataclasses import fields

from irpn_ref import Parameters
from irpn_ref.catalogue import LOSSES, REGULARIZERS, Entry, Json, Kind


def _ref(name: str) -> Json:
    return {"$ref": f"#/$defs/{name}"}


def _list(items: Json, **limits: object) -> Json:
    return {"type": "array", "items": items, **limits}


def _either(*choices: Json) -> Json:
    return {"anyOf": list(choices)}


def _object(required: Json, **optional: Json) -> Json:
    keys = {"required": [*required], "properties": required | optional}
    return {"type": "object", **keys, "additionalProperties": False}


def _expected(names: str) -> Json:
    return dict.fromkeys(names.split(), _ref("expected"))


_NUMBER, _VECTOR, _MATRIX = _ref("number"), _ref("vector"), _ref("matrix")
_TEXT, _TRUTH, _TRUE = {"type": "string"}, {"type": "boolean"}, {"const": True}
_SIZE = {"type": "number", "minimum": 0}
_KINDS = {
    Kind.MATRIX: _either(_MATRIX, _ref("empty_rows")),
    Kind.SQUARE: _MATRIX,
    Kind.TARGETS: _ref("vector_or_matrix"),
    Kind.VECTOR: _VECTOR,
    Kind.SWITCH: _TRUTH,
    Kind.STRENGTH: _NUMBER,
    Kind.NUMBER: _NUMBER,
    Kind.EXPONENT: _NUMBER,
    Kind.BOUND: _ref("number_or_vector"),
    Kind.GROUPS: _list(_list({"type": "integer", "minimum": 0})),
    Kind.SHAPE: _list({"type": "integer", "minimum": 1}, minItems=2, maxItems=2),
}
_F, _G = {"loss": _ref("loss")}, {"regularizer": _ref("regularizer")}
_RUN = _F | _G | {"parameters": _ref("parameters")}
_STEP = _expected("model_residual linear_decrease model_decrease alpha x_next")
_SOLVED = _object(_expected("residual fun"), success=_TRUE, **_expected("x"))

#: For each operation, the keys of its request and the form of what is expected.
_OPERATIONS = {
    "loss": (
        _F | {"x": _VECTOR, "v": _VECTOR},
        _object(_expected("value gradient hessian_product")),
    ),
    "prox": (_G | {"v": _VECTOR, "tau": _NUMBER}, _object(_expected("value prox"))),
    "point": (_F | _G | {"x": _VECTOR}, _object(_expected("fun residual"))),
    "decrease": (_F | _G | {"x": _VECTOR, "y": _VECTOR}, _object(_expected("decrease"))),
    "step": (
        _RUN | {"x": _VECTOR, "x_hat": _VECTOR},
        _object(_expected("mu") | {"admissible": _TRUTH}, **_STEP),
    ),
    "solve": (_RUN | {"x0": _VECTOR, "tol": _NUMBER}, _either(_SOLVED, _object({"error": _TRUE}))),
}


def _forms(entries: Iterable[Entry]) -> Json:
    def form(entry: Entry) -> Json:
        always = {a.name: _KINDS[a.kind] for a in entry.arguments if a.is_always_written}
        others = {a.name: _KINDS[a.kind] for a in entry.arguments if a.name not in always}
        return _object({"name": {"const": entry.name}} | always, **others)

    return _either(*(form(entry) for entry in entries if not entry.written_as))


def _case_of(op: str) -> Json:
    keys, expect = _OPERATIONS[op]
    name = {"op": {"const": op}}
    return {
        "if": {"properties": {"request": {"properties": name}}},
        "then": {"properties": {"request": _object(name | keys), "expect": expect}},
    }


def schema(format_name: str, levels: Sequence[str]) -> Json:
    """What the file of each level follows."""
    request = {"type": "object", "required": ["op"], "properties": {"op": {"enum": [*_OPERATIONS]}}}
    head = {"id": _TEXT, "about": _TEXT, "tags": _list(_TEXT), "needs": _list(_TEXT, minItems=1)}
    case = _object(head | {"request": request, "expect": {"type": "object"}}, minimizer=_VECTOR)
    definitions = {
        "number": {
            "description": "A float64, or the spelling of one that is not finite.",
            "type": ["number", "string"],
            "pattern": "^(-?inf|nan)$",
        },
        "vector": _list(_NUMBER, minItems=1),
        "matrix": _list(_VECTOR, minItems=1, description="A list of rows."),
        "empty_rows": _list({"const": []}, minItems=1),
        "vector_or_matrix": _either(_VECTOR, _MATRIX),
        "number_or_vector": _either(_NUMBER, _VECTOR),
        "expected": {
            "description": "Each entry must equal its value, or lie within its absolute tolerance.",
            **_object(
                {"value": _ref("number_or_vector"), "tolerance": _either(_SIZE, _list(_SIZE))}
            ),
        },
        "loss": _forms(LOSSES.values()),
        "regularizer": _forms(REGULARIZERS.values()),
        "parameters": _object({constant.name: _NUMBER for constant in fields(Parameters)}),
        "case": case | {"allOf": [_ref(f"{op}_case") for op in _OPERATIONS]},
        **{f"{op}_case": _case_of(op) for op in _OPERATIONS},
    }
    level = {"format": {"const": format_name}, "level": {"enum": [*levels]}}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": format_name,
        "description": "One level of the test vectors for ports of IRPN.",
        **_object(level | {"cases": _list(_ref("case"))}),
        "$defs": definitions,
    }
