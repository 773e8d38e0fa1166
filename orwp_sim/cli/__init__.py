"""The command line: parse, call the library, print.

Commands import what they need when they run, which keeps --help quick.
"""

from typing import Annotated

import typer

from orwp_sim.cli import analyse, experiment, simulate, survey, teach
from orwp_sim.cli.shared import guarded
from orwp_sim.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"orwp-sim {__version__}")
        raise typer.Exit


@app.callback(epilog="Start with: orwp-sim init && orwp-sim run office.toml && orwp-sim replay outputs/office.h5")
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Simulate indoor LiFi with people in it."""


for _panel, _commands in {
    "Simulate": (simulate.init, simulate.check, simulate.run, simulate.rerun, simulate.fit),
    "Teach": (teach.lab, teach.handout),
    "See a room": (survey.map, survey.response),
    "Analyse": (analyse.summary, analyse.plot, analyse.replay, analyse.export),
    "Experiment": (experiment.sweep, experiment.study, experiment.benchmark),
}.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(guarded(_command))
