"""Check a call's arguments as a table's cells are checked."""

from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, Field, ValidationError

from fmsplan.data.case import LARGEST, Name
from fmsplan.data.errors import Fault, InputError
from fmsplan.data.messages import wording
from fmsplan.data.moments import Moment
from fmsplan.data.settings import Section

M = TypeVar("M", bound=BaseModel)


class When(Section):
    at: Moment


class Enquiry(Section):
    part: Name
    quantity: Annotated[int, Field(ge=1, le=LARGEST)] = 1
    time_limit: Annotated[float, Field(ge=0)] | None = None


def checked(model: type[M], **fields: Any) -> M:
    """Each fault is named after its field."""
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        faults = (Fault(str(detail["loc"][0]), None, None, wording(detail)) for detail in error.errors())
        raise InputError(faults) from None
