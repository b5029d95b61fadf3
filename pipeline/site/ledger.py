"""What a site remembers beside its plans. These models are the formats of its JSON files."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError

from fmsplan.data.artifacts import FORMAT_VERSION, check_version
from fmsplan.data.case import Downtime, Progress, Scrap
from fmsplan.data.errors import input_error
from fmsplan.data.events import Events
from fmsplan.data.records import PlantState


class _Entry(BaseModel):
    model_config = ConfigDict(frozen=True)


class _File(_Entry):
    format_version: int = FORMAT_VERSION


class PlannedShift(_Entry):
    name: str
    start: AwareDatetime
    end: AwareDatetime
    # Folders under plans/, oldest first. The last is in force.
    revisions: Annotated[tuple[Annotated[str, Field(pattern=r"^\w[\w+-]*/r\d+$")], ...], Field(min_length=1)]
    begun: bool = False  # it was revised while it ran, so some of its work is fixed


class Stamp(_Entry):
    """The moment that stands in for a missing `as_of`, for as long as a table has this content."""

    digest: str
    as_of: AwareDatetime


class SiteState(_File):
    shifts: tuple[PlannedShift, ...]  # in order of time; each opens with what the one before leaves
    stamps: dict[str, Stamp] = {}  # by table
    newest: str | None = None  # the first revision of the last run that has not been withdrawn

    def before(self, moment: datetime) -> tuple[PlannedShift, ...]:
        return tuple(shift for shift in self.shifts if shift.start < moment)

    def running(self, moment: datetime) -> PlannedShift | None:
        return next((shift for shift in self.shifts if shift.start <= moment < shift.end), None)


class Books(_Entry):
    """Which reports a shift's opening state has taken in, so that no later shift takes them again."""

    progress: tuple[str, ...] = ()  # digests of rows
    scrap: dict[str, dict[str, int]] = {}  # all ever reported, by order and `as_of`
    deducted: dict[str, int] = {}  # by order: the scrap that is already off its finished pieces
    shelved: PlantState = PlantState()  # of orders that have left the book, in case they come back


class Undo(_Entry):
    """How to get back to the state before a run."""

    kept: int  # so many shifts were left as they were
    replaced: SiteState  # with only the other shifts

    def applied_to(self, state: SiteState) -> SiteState:
        return self.replaced.model_copy(update={"shifts": state.shifts[: self.kept] + self.replaced.shifts})


class Records(_File):
    """What `site record` was told, as rows of the floor's tables."""

    progress: tuple[Progress, ...] = ()
    scrap: tuple[Scrap, ...] = ()


class Origin(_File):
    """How a revision came about."""

    reason: str
    made: AwareDatetime
    options: dict[str, Any] = {}
    undo: Undo | None = None  # in a run's first revision
    events: Events | None = None
    books: Books = Books()
    down_before: tuple[Downtime, ...] = ()  # breakdowns of earlier shifts that reach into this one
    down_after: tuple[Downtime, ...] = ()  # those that last beyond it


F = TypeVar("F", bound=_File)


def read_file(path: Path, model: type[F]) -> F:
    try:
        text = path.read_bytes()
        check_version(path, _File.model_validate_json(text).format_version)
        return model.model_validate_json(text)
    except FileNotFoundError:
        raise input_error(path, "is missing; restore it from a backup") from None
    except ValidationError as error:
        first = error.errors()[0]
        detail = ": ".join(filter(None, (".".join(map(str, first["loc"])), first["msg"])))
        raise input_error(path, f"is damaged ({detail}); restore it from a backup") from None
