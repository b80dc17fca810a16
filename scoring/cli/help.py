"""`--help` with the options in groups, so that the few that most people need stand out."""

import click

from scoring.request.options import GROUPS, HUB, OPTIONS


class GroupedOptions(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if isinstance(self, click.Group):
            self.format_commands(ctx, formatter)
        groups: dict[str, list[tuple[str, str]]] = {name: [] for name in ("Options", *GROUPS)}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                name = str(parameter.name)
                usual = HUB if name == "hub" else "Options"
                groups[OPTIONS[name].group if name in OPTIONS else usual].append(record)
        for title, records in groups.items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=24)


class GroupedCommands(GroupedOptions, click.Group):
    command_class = GroupedOptions


def examples(*lines: str) -> str:
    """The mark at the start keeps Click from joining the lines."""
    return "\b\nExamples:\n" + "\n".join(f"  {line}" for line in lines)
