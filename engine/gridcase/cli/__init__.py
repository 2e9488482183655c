"""The `gridcase` command: arguments, terminal output and exit status."""

import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from gridcase.cli.arguments import parse


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    options = parse(arguments)
    # Imports and cases make many objects and no garbage; looking for it takes a tenth of a run.
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000)
    if arguments is None:  # pydantic would search every installed package for plugins
        os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    try:
        from gridcase.cli import console
        from gridcase.diagnostics import Diagnostic, GridcaseError

        try:
            module, _, function = options.handler.partition(".")
            status: int = getattr(import_module(f"gridcase.cli.{module}"), function)(options)
            sys.stdout.flush()
        except GridcaseError as error:
            console.say_problems(error.diagnostics)
            return error.exit_status
        except BrokenPipeError:  # the reader, such as head, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except Exception as error:
            if os.environ.get("GRIDCASE_DEBUG"):
                raise
            fix = "if the cause is not plain, report it with the case; GRIDCASE_DEBUG=1 shows more"
            console.say_problems(
                [Diagnostic("internal", (), f"{type(error).__name__}: {error}", fix)]
            )
            return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    finally:
        gc.set_threshold(*thresholds)
        if arguments is None:
            gc.freeze()  # the process is about to end, and need not sweep up first
    return status
