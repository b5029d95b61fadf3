"""Ways into a site's plans for people: `current`, and now.html. Nothing depends on either."""

import json
import logging
import os
import shutil
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from fmsplan.pipeline.publishing.drafts import ORIGIN
from fmsplan.pipeline.site.ledger import SiteState

log = logging.getLogger(__name__)

NOW_PAGE = "now.html"
_SHIFTS_LISTED = 50
# No run takes place at the change of shift, so the reader's clock has to choose.
_PAGE = """<!doctype html>
<meta charset="utf-8">
<title>The running shift</title>
<p>No shift that has a plan is running, and none is to come.</p>
<script>
const shifts = %s;
const shift = shifts.find(shift => Date.now() < Date.parse(shift.end));
if (shift) location.replace(shift.report);
</script>
"""


def refresh_shortcuts(root: Path, state: SiteState, draft: Path) -> None:
    for name, refresh in ("current", _point_current), (NOW_PAGE, _write_now_page):
        try:
            refresh(root / name, state, draft / name)
        except OSError as error:
            log.warning(
                "%s is out of date until the next run, as it cannot be replaced (%s).", root / name, error
            )


def _write_now_page(page: Path, state: SiteState, draft: Path) -> None:
    shifts = [
        {"end": shift.end.isoformat(), "report": quote(f"{shift.revisions[-1]}/report.html")}
        for shift in state.shifts[-_SHIFTS_LISTED:]
    ]
    text = (_PAGE % json.dumps(shifts)).encode()
    if not shifts:
        page.unlink(missing_ok=True)
    elif not (page.exists() and page.read_bytes() == text):
        draft.write_bytes(text)
        os.replace(draft, page)


def _point_current(current: Path, state: SiteState, draft: Path) -> None:
    if not state.shifts:
        _remove(current)
        return
    revision = state.shifts[-1].revisions[-1]
    plan = current.parent / revision
    with suppress(OSError):
        if (current / ORIGIN).read_bytes() == (plan / ORIGIN).read_bytes():
            return
    try:
        draft.symlink_to(Path(revision), target_is_directory=True)
    except (OSError, NotImplementedError):  # Windows asks for a privilege, and many shares have no links
        _copy(plan, current)
        return
    try:
        os.replace(draft, current)
    except OSError:  # it is a copy, or the system replaces no link to a folder
        _remove(current)
        os.replace(draft, current)


def _remove(current: Path) -> None:
    if current.is_symlink():
        current.unlink()
    elif current.exists():
        shutil.rmtree(current)


def _copy(plan: Path, current: Path) -> None:
    """A file that is open keeps no other from being replaced. revision.json comes last, if all went well."""
    if current.is_symlink():
        current.unlink()
    shutil.rmtree(current, ignore_errors=True)
    shutil.copytree(plan, current, ignore=shutil.ignore_patterns(ORIGIN), dirs_exist_ok=True)
    shutil.copy(plan / ORIGIN, current)
