"""Pydantic's complaints in a planner's words."""

from pydantic_core import ErrorDetails

_WORDING = {
    "missing": "is blank, and needs a value",
    "float_parsing": "'{value}' is not a number",
    "float_type": "'{value}' is not a number",
    "int_parsing": "'{value}' is not a whole number",
    "int_parsing_size": "'{value}' is too large",
    "int_type": "'{value}' is not a whole number",
    "int_from_float": "'{value}' is not a whole number",
    "finite_number": "'{value}' is not a finite number",
    "greater_than": "'{value}' must be more than {gt:.10g}",
    "greater_than_equal": "'{value}' must be at least {ge:.10g}",
    "less_than": "'{value}' must be less than {lt:.10g}",
    "less_than_equal": "'{value}' must be at most {le:.10g}",
    "literal_error": "'{value}' is not one of {expected}",
    "bool_parsing": "'{value}' is neither true nor false",
    "bool_type": "'{value}' is neither true nor false",
    "string_type": "{value} must be text, in quotes",
    "model_type": "must be a section, with its name in square brackets",
    "dict_type": 'belongs under a table\'s name, as in [columns.orders] quantity = "Qty"',
    "tuple_type": "must be a list, in square brackets",
    "value_error": "{error}",
}


def wording(error: ErrorDetails) -> str:
    template = _WORDING.get(error["type"])
    if template is None:
        return f"'{error['input']}': {error['msg']}"
    return template.format(value=error["input"], **error.get("ctx", {}))
