"""Design studies. Each is read, solved, written, checked from its files, reported and published alike.

To add a study called NAME:

1. `stages/design/NAME/` solves it. Where no design exists, raise `NoDesign` (stages/design/errors.py)
   with the demand or capacity that is the cause.
2. `pipeline/design/NAME/study.py` defines `STUDY = DesignStudy(...)`; study.py here describes the fields.
   Its tables are `NamedTuple` records. Its check imports nothing from the stages. Its report returns
   `report_page(...)` (report.py here). Add NAME to `NAMES` in stored.py, so that `fmsplan verify` finds it.
3. Its command goes beside the others in flows/commands/design.py. The Prefect flow needs nothing more.
4. `data/examples/NAME/` is what `fmsplan init DIR --example NAME` copies.
5. List the new packages in pyproject.toml.

`run_design(STUDY, case, out, Request(...))` in run.py runs a study from Python, and returns the `Design`
as it is read back from the files.
"""
