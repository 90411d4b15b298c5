"""The commands, and the settings of each."""

import importlib
import pkgutil

import click
import msgspec

import pipeline.commands
from pipeline.settings.setting import Setting, settings_of


def command_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(pipeline.commands.__path__))


def load_command(name: str) -> click.Command:
    return importlib.import_module(f"pipeline.commands.{name}").command


def groups_of(command_name: str) -> tuple[type[msgspec.Struct], ...]:
    """The groups that the command gave to `with_settings`."""
    return getattr(load_command(command_name).callback, "groups", ())


def all_settings() -> dict[str, Setting]:
    """Every command's settings. It imports all the commands, so look among a command's own first."""
    return settings_of(*(group for name in command_names() for group in groups_of(name)))
