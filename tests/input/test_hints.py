"""What people type at first gets the hint that leads to what they meant."""

from pathlib import Path

import pytest
from support import need_program, shell


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("rnu", "did you mean run?"),
        ("help rnu", "did you mean run?"),
        ("simulate", "the commands are run, "),
        ("-v", "did you mean --version?"),
        ("pt", "did you mean coopnc-pt?"),
        ("--np 5", "did you mean coopnc run --np 5?"),
        ("--frames 9 run", "did you mean coopnc run --frames 9?"),
        ("mine.py", "did you mean coopnc run --scheme mine.py?"),
        ("run --schemes arq", "did you mean --scheme?"),
        ("run --Np 5", "did you mean --np?"),
        ("run -np 5", "did you mean --np?"),
        ("run –np 5", "did you mean --np?"),
        ("run --max_frame=5", "did you mean --max-frame?"),
        ("run --file x", "did you mean --primary-file or --secondary-file?"),
        ("run --vary ns=1", "it is a flag of sweep"),
        ("run np=5", "did you mean --np 5?"),
        ("run --frames --seed 3", "--frames: expected one argument"),
        ("run --scheme arq anc", "did you mean --scheme arq,anc?"),
        ("run --scheme arq, mine.py", "did you mean --scheme arq,mine.py?"),
        ("run --p2 burst:0.4 5", "did you mean --p2 burst:0.4,5?"),
        ("run mine.py", "did you mean --scheme mine.py?"),
        ("model anc", "did you mean --scheme anc?"),
        ("run --ns 30,30", "coopnc sweep --vary ns=30,30"),
        ("run --ns 10 20", "coopnc sweep --vary ns=10,20"),
        ("run --p1 0.1:0.9:0.1", "coopnc sweep --vary p1=0.1:0.9:0.1"),
        ("run --frames 10,000", "as 10000"),
        ("sweep ns=1,2", "did you mean coopnc sweep --vary ns=1,2?"),
        ("sweep --vary ns=1,2 np=3,4", "did you mean --vary ns=1,2 --vary np=3,4?"),
        ("plan --outgae 0.1", "did you mean --outage?"),
    ],
)
def test_a_slip_gets_its_hint(refused, line, hint):
    Path("mine.py").write_text("def scheme(frame): yield")
    assert hint in refused(line)


@pytest.mark.parametrize(("typed", "meant"), [("help", "--help"), ("help run", "run --help")])
def test_help_is_a_command_too(coopnc, typed, meant):
    assert coopnc(typed) == coopnc(meant)
    assert coopnc(typed).status == 0


@pytest.mark.parametrize("name", ["anc", "np=5", "-odd"])
def test_a_scenario_file_may_look_like_a_slip(coopnc, name):
    Path(name).write_text("np = 3\nns = 2")
    line = f"model --json --scheme arq {'-- ' * name.startswith('-')}{name}"
    assert coopnc(line).json["scenario"]["np"] == 3


def test_bash_completes_commands_flags_and_values():
    need_program("bash")
    Path("mine.py").touch()
    Path("link.csv").touch()
    expected = {
        "coopnc ru": "run",
        "coopnc run --max": "--max-frame",
        "coopnc run --scheme arq,mi": "arq,mine.py",
        "coopnc run --p2 seq:li": "link.csv",  # bash replaces only what follows a colon
        "coopnc-pt --ch": "--channel",
    }
    script = """eval "$(coopnc completion bash)"
    compopt() { :; }
    for COMP_LINE; do
        COMP_POINT=${#COMP_LINE} program=${COMP_LINE%% *}
        $(complete -p $program | sed 's/.*-F //') && echo ${COMPREPLY[*]}
    done"""
    done = shell("bash", "-c", script, "bash", *expected)
    assert [line.strip() for line in done.stdout.splitlines()] == list(expected.values())
