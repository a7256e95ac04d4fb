"""The ``ssbio`` command. Its modules import the science only when a command runs."""

import gc
import os
import re
import sys
from collections.abc import Sequence

import click

from ssbio_abm import __version__
from ssbio_abm.cli.analyze import analyze
from ssbio_abm.cli.audit import audit
from ssbio_abm.cli.export import export
from ssbio_abm.cli.plan import plan, predict
from ssbio_abm.cli.report import Report
from ssbio_abm.cli.serve import serve
from ssbio_abm.cli.solve import cover, solve
from ssbio_abm.cli.sweep import sweep
from ssbio_abm.errors import SsbioError

BAD_INPUT, INTERRUPTED = 2, 130


@click.group(
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    commands=[solve, plan, predict, audit, analyze, cover, sweep, export, serve],
    invoke_without_command=True,
)
@click.version_option(__version__, prog_name="ssbio")
@click.pass_context
def ssbio(context: click.Context) -> None:
    """Design, simulate and read network-based biocomputers.

    \b
    Examples:
      ssbio solve 2 5 9 --pass-error 0.02 --target 11
      ssbio plan 5 6 7 --pass-error 2%
      ssbio analyze 2 5 9 --counts counts.csv
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def run(arguments: Sequence[str]) -> int:
    """Run one command and give its exit status."""
    try:
        with Report() as report:
            status = ssbio.main(list(arguments), "ssbio", standalone_mode=False, obj=report)
        return status if isinstance(status, int) else 0
    except (click.Abort, KeyboardInterrupt):
        click.echo("interrupted", err=True)
        return INTERRUPTED
    except click.ClickException as error:
        cause = error.format_message()
        if isinstance(error, click.NoSuchOption) and re.match(r"-[\d.]", error.option_name):
            cause = "a value is negative: each value must be a whole number of 1 or more"
        elif "Did you mean" not in cause:
            cause = f"{cause.rstrip('.')}: see --help"
    except SsbioError as error:
        cause = str(error)
    except MemoryError:
        cause = "this machine has too little memory for the job: make it smaller"
    except OSError as error:
        cause = f"{error}: check the disk, and where the output goes"
    click.echo("error: " + " ".join(cause.splitlines()), err=True)
    return BAD_INPUT


def main() -> None:
    # Mesa imports much of SciPy and pandas. Hunting for cycles among their objects, and starting
    # BLAS threads that nothing here needs, would add a quarter to the time of a short job.
    gc.set_threshold(200_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
