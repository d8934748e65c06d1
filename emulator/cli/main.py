"""`coopnc`: its sub-commands and their help. Nothing heavy is imported until one is chosen."""

from importlib import import_module

from emulator.cli import commands
from emulator.cli.terminal import carry_out
from nodes.basics.command import Parser, execute

EPILOG = """examples:
  coopnc run                                    the paper's setting, over UDP
  coopnc model --p21 0.3                        the models alone
  coopnc plan --np 50 --max-frame 120 --outage 0.1

exit status: 0 fine, 1 a payload was wrong or a model disagrees, 2 bad input,
3 the run failed, 130 interrupted"""


def build_parser() -> Parser:
    description = "Emulate cooperative network coding with real packets, and judge the result."
    parser = Parser(prog="coopnc", description=description, epilog=EPILOG)
    choices = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    for name in commands.NAMES:
        command = import_module(f"{commands.__name__}.{name}")
        purpose = command.__doc__ or ""
        examples = "".join(f"\n  coopnc {name} {line}".rstrip() for line in command.EXAMPLES)
        choice = choices.add_parser(
            name,
            help=purpose[:1].lower() + purpose[1:-1],
            description=purpose,
            epilog=f"examples:{examples}",
        )
        choice.set_defaults(perform=command.perform)
        command.add_flags(choice)
    return parser


def main() -> None:
    parser = build_parser()
    arguments = parser.parse_args()
    if not arguments.command:
        parser.print_help()
        parser.exit(2)
    execute("coopnc", lambda: carry_out(arguments.perform, arguments))
