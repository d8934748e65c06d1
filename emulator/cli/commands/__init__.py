"""One file for each sub-command.

Its docstring is its help, EXAMPLES follow that, `add_flags` declares its flags and `perform` does
the work. `--help` imports them all, so each imports its heavy parts inside `perform`.
"""

NAMES = (
    "run",
    "live",
    "validate",
    "report",
    "model",
    "plan",
    "fit",
    "region",
    "figures",
    "sweep",
    "dissector",
    "completion",
)
