"""How `--help` shows what each option takes."""

from typing import Any

from typer.core import TyperGroup


class PlainHelpGroup(TyperGroup):
    """typer would show `<bool>` after a switch, as if it took a value."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Mend the help of every command, before one of them prints it."""
        waiting: list[Any] = [self]
        while waiting:
            command = waiting.pop()
            waiting += getattr(command, "commands", {}).values()
            for parameter in command.get_params(ctx):
                if getattr(parameter, "is_flag", False):
                    parameter.metavar = ""
        return super().parse_args(ctx, args)
