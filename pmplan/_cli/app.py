"""The `pmplan` command."""

import sys
from typing import Annotated

import typer

from pmplan._cli import files, plan, risk, study
from pmplan._errors import InputError
from pmplan._version import __version__

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)
app.command()(plan.plan)
app.command()(plan.check)
app.command()(files.example)
app.command()(files.convert)
app.command()(risk.fit)
app.command()(risk.simulate)
app.command()(study.run)
app.command()(study.generate)
app.command()(study.solve)
app.command()(study.report)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"pmplan {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Plan production lots and preventive maintenance together."""


def main() -> None:
    try:
        app(prog_name="pmplan")
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2)
