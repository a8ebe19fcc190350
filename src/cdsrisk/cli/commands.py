"""The commands and their options. Each imports its work when it runs, so that `--help` is quick."""

import datetime as dt
import gc
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from types import FrameType
from typing import Annotated

import typer

from cdsrisk import __version__
from cdsrisk.errors import CdsRiskError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


class Only(StrEnum):
    daily = "daily"
    weekly = "weekly"


def _date(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date such as 2024-06-28") from None


Workspace = Annotated[
    Path | None,
    typer.Option("--workspace", metavar="DIR", help="The workspace; by default the current folder."),
]
Debug = Annotated[bool, typer.Option("--debug", help="Show Prefect's log, and the traceback of an error.")]
Csv = Annotated[bool, typer.Option("--csv", help="Print only the rows, as CSV.")]
AcceptLoss = Annotated[
    bool, typer.Option("--accept-loss", help="Go on although the inputs have lost much of their history.")
]
Date = Annotated[
    dt.date | None, typer.Option(parser=_date, metavar="DATE", help="By default the last quoted.")
]
PublishedDate = Annotated[
    dt.date | None, typer.Option(parser=_date, metavar="DATE", help="By default the last published.")
]
Start = Annotated[dt.date | None, typer.Option(parser=_date, metavar="DATE", help="The first date.")]
End = Annotated[dt.date | None, typer.Option(parser=_date, metavar="DATE", help="The last date.")]


@dataclass(frozen=True)
class Common:
    """The options that may stand before or after the command."""

    workspace: Path
    debug: bool


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"cdsrisk {__version__}")
        raise typer.Exit


@app.callback()
def cdsrisk(
    context: typer.Context,
    workspace: Workspace = None,
    debug: Debug = False,
    _: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Value at risk for credit default swaps."""
    context.obj = Common(workspace or Path(), debug)


@contextmanager
def _command(context: typer.Context, workspace: Path | None, debug: bool) -> Iterator[Common]:
    """Merge the common options, and turn whatever goes wrong into one message and exit code 1."""
    common = Common(workspace or context.obj.workspace, debug or context.obj.debug)
    try:
        yield common
    except (typer.Exit, typer.BadParameter, BrokenPipeError):
        raise
    except (Exception, KeyboardInterrupt) as error:
        if common.debug:
            raise
        typer.echo(_message(error), err=True)
        raise typer.Exit(1) from None


def _message(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return "Interrupted. What was published is intact."
    if isinstance(error, CdsRiskError | OSError):
        return f"Error: {error}"
    return f"Error: unexpected {type(error).__name__}: {error}\nRun again with --debug for the traceback."


def _in_order(start: dt.date | None, end: dt.date | None) -> None:
    if start and end and start > end:
        raise typer.BadParameter(f"--start {start} is after --end {end}")


@app.command()
def demo(
    context: typer.Context,
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="By default `demo`.")] = None,
    workspace: Workspace = None,
    debug: Debug = False,
) -> None:
    """Make a workspace from the sample inputs, and run it."""
    with _command(context, folder or workspace, debug) as common:
        from cdsrisk.cli import jobs, scaffold

        named = folder or workspace or common.workspace != Path()
        target = common.workspace if named else Path("demo")
        scaffold.make_demo(target)
        jobs.run(target, None, None, common.debug)


@app.command()
def init(
    context: typer.Context,
    folder: Annotated[Path | None, typer.Argument(metavar="DIR", help="By default the workspace.")] = None,
    workspace: Workspace = None,
    debug: Debug = False,
) -> None:
    """Make an empty workspace, with commented settings and a prefect.yaml."""
    with _command(context, folder or workspace, debug) as common:
        from cdsrisk.cli import scaffold

        scaffold.init(common.workspace)


@app.command()
def check(
    context: typer.Context,
    file: Path,
    kind: Annotated[str | None, typer.Option(help="quotes, ratings, positions, and so on.")] = None,
    entity: Annotated[str | None, typer.Option(help="For a file that names none.")] = None,
    tenor: Annotated[str | None, typer.Option(help="For a file that names none.")] = None,
    unit: Annotated[str | None, typer.Option(help="bp, percent or decimal.")] = None,
    csv: Csv = False,
    workspace: Workspace = None,
    debug: Debug = False,
) -> None:
    """Say how a file would be read, and what is doubtful. Writes nothing."""
    with _command(context, workspace, debug) as common:
        from cdsrisk.cli.check import check

        check(file, common.workspace, kind, entity, tenor, unit, csv)


@app.command()
def run(
    context: typer.Context,
    date: Date = None,
    only: Annotated[Only | None, typer.Option(help="One flow instead of both.")] = None,
    scheduled: Annotated[
        bool, typer.Option("--scheduled", help="For cron: wait for today's quotes, and make up missed dates.")
    ] = False,
    accept_loss: AcceptLoss = False,
    workspace: Workspace = None,
    debug: Debug = False,
) -> None:
    """Run the daily and weekly flows for one date."""
    if date and scheduled:
        raise typer.BadParameter("--scheduled takes its date from the clock, so leave out --date")
    with _command(context, workspace, debug) as common:
        from cdsrisk.cli import jobs

        jobs.run(common.workspace, date, only, common.debug, scheduled, accept_loss)


@app.command()
def backfill(
    context: typer.Context,
    start: Annotated[dt.date, typer.Option(parser=_date, metavar="DATE", help="The first date.")],
    end: Annotated[dt.date, typer.Option(parser=_date, metavar="DATE", help="The last date.")],
    accept_loss: AcceptLoss = False,
    workspace: Workspace = None,
    debug: Debug = False,
) -> None:
    """Run a range of dates. It resumes where it stopped."""
    _in_order(start, end)
    with _command(context, workspace, debug) as common:
        from cdsrisk.cli import jobs

        jobs.backfill(common.workspace, start, end, common.debug, accept_loss)


@app.command()
def backtest(
    context: typer.Context,
    start: Start = None,
    end: End = None,
    accept_loss: AcceptLoss = False,
    workspace: Workspace = None,
    debug: Debug = False,
) -> None:
    """Backtest VaR out of sample, by default over all of history."""
    _in_order(start, end)
    with _command(context, workspace, debug) as common:
        from cdsrisk.cli import jobs

        jobs.backtest(common.workspace, start, end, common.debug, accept_loss)


@app.command("what-if")
def what_if(
    context: typer.Context,
    trades: Annotated[Path, typer.Argument(help="A file of positions to add.")],
    date: PublishedDate = None,
    csv: Csv = False,
    workspace: Workspace = None,
    debug: Debug = False,
) -> None:
    """Show the book's risk and limits with these trades added. Publishes nothing."""
    with _command(context, workspace, debug) as common:
        from cdsrisk.cli.what_if import what_if

        what_if(trades, date, common.workspace, csv)


@app.command()
def export(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE.xlsx")],
    date: PublishedDate = None,
    workspace: Workspace = None,
    debug: Debug = False,
) -> None:
    """Write a date's main tables as a workbook."""
    with _command(context, workspace, debug) as common:
        from cdsrisk.notebook import Published

        Published(common.workspace).export(file, date)
        typer.echo(f"Wrote {file}.")


@app.command()
def expectations(context: typer.Context, workspace: Workspace = None, debug: Debug = False) -> None:
    """Write the Great Expectations suites and their Data Docs into the workspace."""
    with _command(context, workspace, debug) as common:
        from cdsrisk.ingest.data_docs import write_data_docs
        from cdsrisk.store.workspace import open_workspace, writer_lock

        opened = open_workspace(common.workspace)
        with writer_lock(opened):
            typer.echo(write_data_docs(opened))


@app.command()
def status(
    context: typer.Context,
    json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    max_age: Annotated[
        int | None, typer.Option(min=0, metavar="DAYS", help="Older quotes, in business days, are a problem.")
    ] = None,
    workspace: Workspace = None,
    debug: Debug = False,
) -> None:
    """Show the last runs, the age of the data and open problems. Exits 1 if there is a problem."""
    with _command(context, workspace, debug) as common:
        from cdsrisk.cli.status import status

        raise typer.Exit(0 if status(common.workspace, json, max_age) else 1)


@app.command()
def serve(
    context: typer.Context,
    port: Annotated[int, typer.Option(min=1, max=65535, help="Of the Prefect server, on loopback.")] = 4200,
    workspace: Workspace = None,
    debug: Debug = False,
) -> None:
    """Run the schedules on this machine, with a Prefect server and its UI."""
    with _command(context, workspace, debug) as common:
        from cdsrisk.cli.serve import serve

        serve(common.workspace, port)


@app.command()
def price(
    context: typer.Context,
    file: Path,
    rates: Annotated[Path, typer.Option(metavar="FILE", help="The discount curves.")],
    output: Annotated[Path, typer.Option(metavar="FILE", help="Where the priced trades go.")],
    workspace: Workspace = None,
    debug: Debug = False,
) -> None:
    """Convert a table of trades from quoted spread to upfront, and back."""
    with _command(context, workspace, debug) as common:
        from cdsrisk.cli.price import price

        price(file, rates, output, common.workspace)


@app.command()
def reproduce(
    context: typer.Context, csv: Csv = False, workspace: Workspace = None, debug: Debug = False
) -> None:
    """Compute the published tables, and show each figure beside the printed one."""
    with _command(context, workspace, debug):
        from cdsrisk.cli.reproduce import reproduce

        raise typer.Exit(0 if reproduce(csv) else 1)


def _interrupt(_signal: int, _frame: FrameType | None) -> None:
    raise KeyboardInterrupt


def main() -> None:
    # By default, the many objects of Prefect and Great Expectations would be scanned over and over.
    gc.set_threshold(100_000)
    signal.signal(signal.SIGTERM, _interrupt)
    for stream in (sys.stdout, sys.stderr):
        # A terminal may lack a name's letters, which must not fail a run. A file or a pipe gets them all.
        encoding = None if stream.isatty() else "utf-8"
        stream.reconfigure(encoding=encoding, errors="replace")  # type: ignore[union-attr]
    try:
        app(prog_name="cdsrisk")
    finally:
        # Collecting them on the way out would take seconds.
        gc.freeze()
