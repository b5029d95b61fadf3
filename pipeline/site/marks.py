"""Say in a draft's summary.json what kind of plan it is, so that every page of its report can."""

import json
from pathlib import Path
from typing import Any

from fmsplan.pipeline.publishing.stored import read_summary


def mark(draft: Path, **entries: Any) -> None:
    text = json.dumps(read_summary(draft) | entries, indent=2, ensure_ascii=False)
    (draft / "summary.json").write_text(text + "\n", encoding="utf-8")
