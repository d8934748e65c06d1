"""The manual's examples. `console` and `pycon` blocks are run; `sh` blocks must at least parse."""

import doctest
import re
import shlex
from pathlib import Path

import pytest
from support import ROOT, shell

from emulator.cli.main import build_parser

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pages_with("console")
def test_commands_print_what_is_shown(page, project):
    for source in blocks(page, "python"):
        (project / "mine.py").write_text(source)
    for block in blocks(page, "console"):
        lines = block.splitlines()
        commands = [line[2:] for line in lines if line.startswith("$ ")]
        done = shell("bash", "-ec", "\n".join(commands), cwd=project)
        assert done.returncode == 0, done.stderr
        printed = [line.split() for line in (done.stdout + done.stderr).splitlines()]
        shown = [line.split() for line in lines if not line.startswith(("$ ", " ..."))]
        assert [line for line in shown if line not in printed] == []


@pages_with("pycon")
def test_python_gives_what_is_shown(page):
    text = "\n".join(blocks(page, "pycon"))
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)
    assert doctest.DocTestRunner().run(examples) == (0, text.count(">>>"))


def test_the_other_commands_parse():
    text = "".join(block for page in PAGES for block in blocks(page, "sh"))
    commands = re.findall(r"^coopnc (.*)", text.replace("\\\n", " "), re.MULTILINE)
    assert commands
    for command in commands:
        assert build_parser().parse_args(shlex.split(command, comments=True)).command


def test_links_lead_somewhere():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text()):
            target = Path(page.parent, name)
            assert target.exists(), f"{page.name}: {name}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
