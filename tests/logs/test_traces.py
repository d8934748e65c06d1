"""Traces and logs as people save them."""

from pathlib import Path

import pytest

from emulator import Scenario, run

DIGITS = "0010110001"
LINES = "\n".join(DIGITS) + "\n"
RECEIVED = [0, 1, 3, 6, 7, 8]
LINUX_PING = """PING 192.0.2.1 (192.0.2.1) 56(84) bytes of data.
64 bytes from 192.0.2.1: icmp_seq=2 ttl=64 time=0.1 ms
From 192.0.2.9 icmp_seq=3 Destination Host Unreachable
64 bytes from 192.0.2.1: icmp_seq=4 ttl=64 time=0.1 ms
64 bytes from 192.0.2.1: icmp_seq=4 ttl=64 time=0.2 ms (DUP!)

--- 192.0.2.1 ping statistics ---
6 packets transmitted, 2 received, +1 duplicates, +1 errors, 66.6667% packet loss, time 5ms
"""
MACOS_PING = """PING 192.0.2.1 (192.0.2.1): 56 data bytes
Request timeout for icmp_seq 0
64 bytes from 192.0.2.1: icmp_seq=1 ttl=64 time=0.1 ms
Request timeout for icmp_seq 2
"""


def read(content, link="trace:t"):
    Path("t").write_bytes(content if isinstance(content, bytes) else content.encode())
    return "".join(map(str, Scenario(p12=link).p12.losses))


def table(separator):
    return "".join(f"{n}{separator}{digit}\n" for n, digit in enumerate(DIGITS))


@pytest.mark.parametrize(
    "content",
    [
        LINES,
        DIGITS,
        *(separator.join(DIGITS) for separator in (",", ", ", ";", "\t", " ")),
        *(LINES.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le")),
        LINES.replace("\n", "\r\n"),
        LINES.replace("\n", "\n\n"),
        LINES.replace("\n", ".0\n"),
        LINES.replace("0", "FALSE").replace("1", "true"),
        "# recorded on the roof\n" + LINES.replace("1", "1 # lost"),
        "lost\n" + LINES,
        "Roof link, 3 May\n\nlost\n" + LINES,
    ],
)
def test_one_column_of_losses(content):
    assert read(content) == DIGITS


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("column", ["lost", "LOST", "2"])
def test_a_column_of_a_table(separator, column):
    assert (
        read(f"Roof link\nslot{separator}lost\n{table(separator)}", f"trace:t#{column}") == DIGITS
    )


def test_a_spreadsheet_error_in_another_column_is_no_comment():
    assert read("slot,lost\n#VALUE!,1\n1,0\n2,0\n", "trace:t#lost") == "100"


@pytest.mark.parametrize(
    ("content", "link", "expected"),
    [
        ("\n".join(map(str, RECEIVED)), "seq:t", "001011000"),
        ("\n".join(map(str, RECEIVED)), "seq:t#0-9", DIGITS),
        ("seq,rssi\n" + "".join(f"{n},-70\n" for n in (1, 0, 3, 3, 8, 6, 7)), "seq:t", "001011000"),
        (",seq\n0,1\n1,2\n2,5\n", "seq:t#seq", "00110"),
        (",seq\n0,1\n1,2\n2,5\n", "seq:t", "00110"),
        ("time,Seq No\n10,1\n20,3\n", "seq:t", "010"),
        ("time seq\n10 1\n20 3\n", "seq:t#2#0-4", "10101"),
        ("65533\n65535\n0\n2\n", "seq:t", "010010"),
        (LINUX_PING, "seq:t", "101011"),
        (LINUX_PING.encode("utf-16"), "seq:t", "101011"),
        (MACOS_PING, "seq:t", "101"),
    ],
)
def test_a_log_of_what_arrived(content, link, expected):
    assert read(content, link) == expected


@pytest.mark.parametrize(
    ("content", "link", "complaint"),
    [
        ("", "trace:t", "the file is empty"),
        ("# nothing\n\n", "seq:t", "the file is empty"),
        ("slot,lost\n" + table(","), "trace:t", r"several columns \(it has slot, lost\)"),
        ("slot,lost\n" + table(","), "trace:t#loss", "no column is named loss"),
        ("0\n0\n1\n3\n3\n7\n", "trace:t", "line 4 has '3'.*Mahimahi"),
        ("1\n10\n11\n100\n", "trace:t", "line 2 has '10'"),
        ("0\n1\nlost\n0\n", "trace:t", "line 3 has 'lost'"),
        ("0\n#N/A\n1\n", "trace:t", "line 2 has '#N/A'"),
        ("#DIV/0!\n0\n1\n", "trace:t", "line 1 has '#DIV/0!'"),
        ("1\n#REF!\n3\n", "seq:t", "line 2 has '#REF!'"),
        ("slot,lost\n", "trace:t#lost", "it holds no 0/1 values"),
        (LINES, "seq:t", "if 1 marks a loss, type trace:t "),
        ("1\n99999999999\n", "seq:t", "the limits are"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "trace:t", "not a text file"),
    ],
)
def test_what_is_no_trace_is_refused_by_name(content, link, complaint):
    with pytest.raises(ValueError, match=f"--p12 {link}: .*{complaint}"):
        read(content, link)


def test_a_counter_that_steps_back_is_pointed_out(coopnc):
    Path("t").write_text("1\n2\n5\n1\n2\n")
    assert "1 out of order" in coopnc("model --p2 seq:t").err


@pytest.mark.parametrize(("repeats", "warned"), [(1, True), (1000, False)])
def test_a_short_trace_gets_a_warning(repeats, warned):
    Path("t").write_text(DIGITS * repeats)
    warnings = run(p2="trace:t", frames=5, transport="memory").summary["warnings"]
    assert any("too short" in warning for warning in warnings) == warned
