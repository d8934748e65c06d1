"""Print the code that makes a shell complete all six commands."""

from argparse import ArgumentParser, Namespace

from emulator.cli.hints import SCRIPTS
from emulator.cli.terminal import Terminal

EXAMPLES = ("bash >> ~/.bashrc", "fish | source")


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("shell", nargs="?", default="bash", choices=("bash", "zsh", "fish"))


def perform(arguments: Namespace, terminal: Terminal) -> int:
    from argcomplete.shell_integration import shellcode

    programs = ["coopnc", *(f"coopnc-{name}" for name in SCRIPTS)]
    terminal.write(shellcode(programs, shell=arguments.shell))
    return 0
