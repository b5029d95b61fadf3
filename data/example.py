"""The synthetic example case that ships with the package."""

from importlib.resources import files
from pathlib import Path

from fmsplan.data.errors import Fault, InputError, input_error


def write_example(folder: Path) -> list[str]:
    """Copy the example into `folder` and return its files' names. Nothing is ever overwritten."""
    if folder.exists() and not folder.is_dir():
        raise input_error(folder, "is a file; name a folder for the case")
    example = files("fmsplan.data") / "examples" / "cell"
    names = sorted(source.name for source in example.iterdir())
    # A table in another format is in the way too: a case may hold each table only once.
    taken = [path for name in names for path in sorted(folder.glob(f"{Path(name).stem}.*"))]
    if taken:
        raise InputError(Fault(str(path), None, None, "exists already; name a new folder") for path in taken)
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        (folder / name).write_bytes((example / name).read_bytes())
    return names
