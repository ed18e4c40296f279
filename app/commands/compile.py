"""`pitchlab compile`."""

import typer


def compile_kernels() -> None:
    """Compile the numerical code now, on every core, which the first run would otherwise do."""
    from pitchlab.app.compiling.compilation import compile_listed

    print("Compiled." if compile_listed() else "All that a run needs was compiled already.")


def register(cli: typer.Typer) -> None:
    cli.command("compile")(compile_kernels)
