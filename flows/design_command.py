"""`fmsplan design`."""

import typer

from fmsplan.flows import design_handling, design_layout, design_tooling

app = typer.Typer(no_args_is_help=True, help="Study decisions that hold for a period or longer.")
app.command()(design_tooling.tooling)
app.command()(design_layout.layout)
app.command()(design_handling.handling)
