"""The reference page of the commands, written from their parsers."""

import argparse
from importlib import import_module

import pycrr.cli
import rref.cli
from tools.manual import DOCS

PAGE = DOCS / "reference" / "commands.md"
_PROGRAMS = {"pycrr": pycrr.cli.COMMANDS, "rref": rref.cli._COMMANDS}
_HEAD = """\
# Commands

This page lists every command with its flags, as `--help` does. `make examples` writes it from the
code. [Estimators and results](results.md) gives the exit statuses and the keys of the JSON.

| Command | What it does |
|---|---|"""


def page() -> str:
    head, body = [_HEAD], []
    first_with: dict[str, str] = {}  # so that a table of flags is printed once
    for program, purposes in _PROGRAMS.items():
        for name, purpose in purposes.items():
            link = f"[`{program} {name}`](#{program}-{name})"
            sentence = purpose[0].upper() + purpose[1:]
            head.append(f"| {link} | {sentence} |")
            body += [f"## {program} {name}", f"{sentence}."]
            shared: dict[str, list[str]] = {}
            for title, table in _tables(program, name):
                if (owner := first_with.setdefault(table, link)) == link:
                    body += [f"**{title[0].upper()}{title[1:]}**", table]
                else:
                    shared.setdefault(owner, []).append(f'"{title}"')
            for owner, titles in shared.items():
                body.append(f"It also takes these flags of {owner}: {'; '.join(titles)}.")
    return "\n\n".join(["\n".join(head), *body]) + "\n"


def _tables(program: str, name: str) -> list[tuple[str, str]]:
    """The title and the table of each group of flags."""
    parser = argparse.ArgumentParser(add_help=False)
    import_module(f"{program}.cli.{name}").add_arguments(parser)
    tables = []
    for group in parser._action_groups:
        rows = [_row(a) for a in group._group_actions if a.help != argparse.SUPPRESS]
        if rows:
            table = "\n".join(["| Argument | Meaning |", "|---|---|", *rows])
            tables.append((str(group.title), table))
    return tables


def _row(action: argparse.Action) -> str:
    choices = action.choices and "{" + ", ".join(map(str, action.choices)) + "}"
    value = "" if action.nargs == 0 else action.metavar or choices or action.dest.upper()
    usage = f"{', '.join(action.option_strings)} {value}".strip()
    meaning = (action.help or "") % vars(action)
    for sign, plain in (("*", r"\*"), ("<", "&lt;"), ("|", "&#124;")):
        meaning = meaning.replace(sign, plain)
    return f"| `{usage.replace('|', ' or ')}` | {meaning} |"
