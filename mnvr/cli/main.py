"""The `mnvr` command. Each command imports what it needs when it runs, so that help is instant."""

import atexit
import gc
import os
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Annotated

import typer

import mnvr
from dynamics.errors import InputError, NoSolutionError
from mnvr.cli import assessing, campaign, designing, despinning, navigation, orbit
from mnvr.cli.streams import OutputError, reserve_standard_output, set_encodings

BAD_INPUT, NO_SOLUTION, OWN_FAULT, NO_OUTPUT = 2, 3, 1, 5
# As a shell reports SIGINT and SIGPIPE.
INTERRUPTED, PIPE_CLOSED = 130, 141

app = typer.Typer(
    help="Design an orbiter's burns: state what must hold. Start with `mnvr example`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for group in (orbit, designing, campaign, assessing, navigation, despinning):
    for command in group.COMMANDS:
        app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"mnvr {mnvr.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    _version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    # The matrices here are small. More BLAS threads only spin, and starve our own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:
        reserve_standard_output()
        # Searching the libraries' objects for garbage, while they load and at exit, takes a second.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    return guarded(lambda: app(arguments, prog_name="mnvr"))


def guarded(work: Callable[[], object]) -> int:
    """Do the work. Return the exit status, and turn any failure into a sentence."""
    set_encodings()
    with suppress(ValueError):  # Being told to stop tidies up as Ctrl-C does.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        try:
            work()
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except SystemExit as ending:
        return int(ending.code or 0)
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as error:
        from mnvr.files.text import one_line
        from mnvr.files.writing import FilesExistError
        from mnvr.runtime.failures import sentence_for

        hint = (
            " Add --force to replace what is there." if isinstance(error, FilesExistError) else ""
        )
        if isinstance(error, OutputError | BrokenPipeError) and getattr(error, "is_closed", True):
            return PIPE_CLOSED
        with suppress(OSError):
            print(f"mnvr: {one_line(sentence_for(error))}{hint}", file=sys.stderr)
        if isinstance(error, OutputError):
            return NO_OUTPUT
        if isinstance(error, InputError):
            return BAD_INPUT
        return NO_SOLUTION if isinstance(error, NoSolutionError) else OWN_FAULT
    return 0
