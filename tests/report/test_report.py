"""report.html in a real browser."""

import base64
import re
import shlex
from pathlib import Path

import pytest
from selenium.webdriver import Keys
from selenium.webdriver.common.by import By
from support import events, measured_files, shell, show

from emulator import run

HOSTILE = "<script>document.title='x'<&'\" $(touch pwned).txt"


def text(browser, name):
    return browser.find_element(By.ID, name).text


@pytest.mark.parametrize("width", [1280, 360])
def test_one_can_step_through_a_frame(browser, width):
    result = run(frames=100, transport="memory")
    show(browser, result.folder / "report.html", width)
    assert "arq, snc and anc agree with the exact model" in text(browser, "verdict")
    slots = events(run(frames=1, events=True, transport="memory").folder)
    first_xor = min(s["slot"] for s in slots if None not in (s["primary"], s["secondary"]))
    last = max(slot["slot"] for slot in slots)

    def at():
        return int(text(browser, "position").split()[1])

    browser.find_element(By.ID, "next").click()
    assert at() == 1
    for key, slot in (Keys.RIGHT, 2), (Keys.LEFT, 1), (Keys.END, last), (Keys.HOME, 0):
        browser.switch_to.active_element.send_keys(key)
        assert at() == slot
    browser.find_element(By.ID, "next-xor").click()
    assert at() == first_xor
    assert "undoes the XOR" in text(browser, "cards")
    browser.find_element(By.ID, "last").click()
    for scheme, frames in result.frames.items():
        assert f"{scheme}: {frames['b'][0]} slots" in text(browser, "cards")
    assert text(browser, "cards").count("PR holds 50 of 50 primary") == 3


def test_the_walk_shows_idle_slots_and_answers_that_arrive_late(browser):
    values = {"np": 2, "ns": 1, "p1": 0, "p2": 0, "p12": 1, "q": 0, "feedback_delay": 3}
    folder = run(scheme="arq", frames=50, transport="memory", **values).folder
    show(browser, folder / "report.html", 360)
    assert "arq: 9 slots, 6 idle" in text(browser, "cards")
    stories, pending = [], []
    for _ in range(9):
        stories.append(browser.find_element(By.CLASS_NAME, "story").text)
        pending.append(len(browser.find_elements(By.CSS_SELECTOR, ".packets .pending")))
        browser.find_element(By.ID, "next").click()
    assert [slot for slot in range(9) if "slot idle" in stories[slot]] == [2, 3, 4, 6, 7, 8]
    assert [slot for slot in range(9) if "Now the answers" in stories[slot]] == [3, 4, 8]
    assert "slot 0 (P0) arrive: Ack from PR, Ack from ST, Nack from SR." in stories[3]
    assert pending == [1, 2, 2, 1, 0, 1, 1, 1, 0]


def test_with_late_feedback_only_the_used_slots_get_a_curve():
    folder = run(
        scheme="arq,anc", np=10, ns=6, feedback_delay=3, frames=50, transport="memory"
    ).folder
    page = (folder / "report.html").read_text()
    images = re.findall(r'base64,([^"]*)" alt="(The distribution of (?:B|the used)|Outage)', page)
    curves = [(alt, '<path class="solid"' in base64.b64decode(svg).decode()) for svg, alt in images]
    assert [has_curve for _, has_curve in curves] == [False, False, True, False, False], curves


def test_a_large_frame_shows_one_page_of_packets(browser):
    folder = run(scheme="arq", np=2000, ns=2000, frames=1, transport="memory").folder
    show(browser, folder / "report.html", 360)
    browser.find_element(By.ID, "last").click()
    assert "all is delivered" in text(browser, "cards")
    assert len(browser.find_elements(By.CSS_SELECTOR, ".packets span")) == 400


def test_a_file_name_stays_text_and_the_command_repeats_the_run(browser):
    Path(HOSTILE).write_text("0010110001")
    result = run(p2=f"trace:{HOSTILE}", primary_file=HOSTILE, transport="memory")
    show(browser, result.folder / "report.html", 360)
    assert len(browser.find_elements(By.TAG_NAME, "script")) == 2
    command = text(browser, "command")
    assert str(Path(HOSTILE).absolute()) in shlex.split(command)
    assert shell("sh", "-c", f"{command} --out again").returncode == 0
    assert measured_files("again") == measured_files(result.folder)
    assert not Path("pwned").exists()


def test_the_histograms_share_their_axes_and_differ_in_colour():
    schemes = "direct,anc:persistence=1,anc:persistence=2"
    page = run(scheme=schemes, np=10, ns=6, frames=100, transport="memory").folder / "report.html"
    images = re.findall(r'base64,([^"]*)" alt="The distribution of B', page.read_text())
    drawings = [base64.b64decode(image).decode() for image in images]
    (labels,) = {tuple(re.findall(r"<text [^>]*text-anchor[^>]*>[^<]*", svg)) for svg in drawings}
    assert sum(label[-1].isdigit() for label in labels) >= 6  # the ticks of both axes
    assert len({re.search(r'"area" color="(.*?)"', svg)[1] for svg in drawings}) == 3
