"""The Python API. Only the names in `__all__` are public."""

from fmsplan.data.case import Case
from fmsplan.data.errors import Fault, FmsplanError, InputError
from fmsplan.data.reader import read_case
from fmsplan.pipeline.api import Checked, Plan, check, explain, export, plan, verify
from fmsplan.pipeline.comparing import Comparison, compare
from fmsplan.pipeline.explaining.answers import Explanation
from fmsplan.pipeline.verification import Violation

__all__ = [
    "Case",
    "Checked",
    "Comparison",
    "Explanation",
    "Fault",
    "FmsplanError",
    "InputError",
    "Plan",
    "Violation",
    "check",
    "compare",
    "explain",
    "export",
    "plan",
    "read_case",
    "verify",
]
