"""One pattern of losses, in the shapes that mislead a reader and in those that must not."""

import json
from pathlib import Path

import pytest
from log_reading import advice, column, digits, offers, read, replies, varied
from log_writers import HOST, IPUTILS, WINDOWS_TOTAL, WRITERS

from emulator import Scenario

PATTERN = "0010011000000100010000010"
LOST = [int(digit) for digit in PATTERN]
SENT = range(1, len(LOST) + 1)
HEARD = [n for n in SENT if not LOST[n - 1]]
PING_TOTAL = f"--- {HOST} ping statistics ---\n1 packets transmitted, {{}} received, 0% loss\n"
WINDOWS_OPENING = f"Pinging {HOST} with 32 bytes of data:\n"
WINDOWS_REPLY = f"Reply from {HOST}: bytes=32 time=4ms TTL=60\n"


def table(header, rows):
    return column([*filter(None, [header]), *(",".join(map(str, row)) for row in rows)])


def rtt(n):
    return 20.5 + n * 7 % 11


def rssi(n):
    return -70 - n * 7 % 11


def loop(heard, lost):
    return "".join(lost if gone else heard for gone in LOST)


@pytest.mark.parametrize(
    ("header", "arrived", "lost"),
    [
        ("seq,estado", "recibido", "perdido"),
        ("seq,state", "up", "down"),
        ("seq,status_code", 200, 504),
        ("seq,event", "RX", "DROP"),
        ("seq,message", "pong", "no response"),
        ("seq,ms", rtt, ""),
        ("seq,time", rtt, "Zeitüberschreitung"),
        ("seq,rtt", rtt, 0),
        ("seq,latency", rtt, 1000.0),
        ("seq,rssi", rssi, 0),
        ("", rtt, -1),
    ],
)
def test_a_row_for_each_packet_sent(header, arrived, lost):
    cells = [lost if LOST[n - 1] else arrived(n) if callable(arrived) else arrived for n in SENT]
    content = table(header, zip(SENT, cells, strict=True))
    assert digits(read(advice("seq:t", "column", content))) == PATTERN


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("seq,rssi", lambda n: [rssi(n)]),
        ("seq,rtt", lambda n: [n % 3]),
        ("seq,snr", lambda n: [[0, 7.25, 9.5, -1][n % 4]]),
        ("seq,status,crc_ok,lost", lambda n: ["OK", 1, 0]),
        ("seq,door,channel", lambda n: [["open", "shut"][n % 2], n % 2]),
        ("seq,rssi,unheard_of,status", lambda n: [rssi(n), n % 2, ["idle", "busy"][n % 2]]),
        ("seq,delta,comment", lambda n: [rtt(n) if n > 1 else "", "" if n % 9 else "moved"]),
        ("seq,rx_time,path_loss", lambda n: [(n - 1) * 1.5, rtt(n)]),
        ("n,t", lambda n: [int(n * 1.2)]),
        ("", lambda n: [n % 10]),
    ],
)
def test_a_clean_log_with_no_loss_is_ordinary(header, cells):
    trace = read("seq:t", table(header, ([n, *cells(n)] for n in SENT)))
    assert (digits(trace), trace.notes) == ("0" * len(SENT), ())


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("no,packet", lambda row, n: [row, n]),
        ("", lambda row, n: [row, n, rssi(n)]),
        ("rx_seq,tx_seq", lambda row, n: [row, n]),
        ("id,payload", lambda row, n: [row, f"hello {n}"]),
        ("sf,n", lambda row, n: [7 + n // 8, n]),
        ("rtt,n", lambda row, n: [10 + n * 37 % 53, n]),
        ("t,n", lambda row, n: [n * 2, n]),
    ],
)
def test_a_first_column_that_is_not_the_counter(header, cells):
    content = table(header, (cells(row, n) for row, n in enumerate(HEARD)))
    link = advice("seq:t", "numbers the packets sent|numbers those", content)
    assert digits(read(link)) == PATTERN


@pytest.mark.parametrize("header", ["fcnt,gateway", "fcnt,rssi", "seq,time"])
def test_copies_of_one_packet_count_once(header):
    content = table(header, ([n, n + copy / 8] for n in HEARD for copy in range(2 + n % 3)))
    assert digits(read("seq:t", content)) == PATTERN


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (replies([1] * 9), "several runs of ping"),
        (replies([1, 2, 3] * 9), "several runs of ping"),
        (loop(f"{IPUTILS}\n{replies([1])}", f"{IPUTILS}\n"), "run 3: ping got no reply"),
        (replies([1, 2]) + "64 bytes from x: ttl=60 time=3 ms\n", "line 3 has '64 bytes"),
        ("Request timed out.\n" * 5, "filtered out"),
        ((WINDOWS_REPLY + WINDOWS_REPLY.replace(".1:", ".2:")) * 3, "several hosts"),
        (WINDOWS_REPLY + "What?\n" + WINDOWS_REPLY, "line 2 has 'What"),
        (f"{WINDOWS_REPLY}What?\n{WINDOWS_REPLY}{WINDOWS_TOTAL.format(3, 2, 1)}", "line 2 has"),
    ],
)
def test_what_no_link_can_read_gets_no_offer(content, complaint):
    with pytest.raises(ValueError, match=complaint) as refusal:
        read("seq:t", content)
    assert "type " not in str(refusal.value)


@pytest.mark.parametrize(
    "content",
    [
        table("test,sent,received", ([n, 10, 7 + n % 4] for n in SENT)),
        table("run,packet_loss", ([n, n % 3 * 10] for n in SENT)),
    ],
)
def test_a_table_of_totals_is_read_only_if_its_rows_are_packets(content):
    assert list(offers("seq:t", "has totals", content)) == ["every row is a packet that arrived"]


def test_a_first_row_with_no_number_is_not_taken_for_the_header():
    rows = [["", "a", -70], *([n, gateway, -70] for n in HEARD for gateway in "ab")]
    trace = read("seq:t", table("fcnt,gateway,rssi", rows))
    assert digits(trace) == PATTERN
    assert "1 rows have no number" in str(trace)


def test_a_counter_as_numpy_saves_it():
    assert digits(read("seq:t", column(f"{n:.18e}" for n in HEARD))) == PATTERN


def test_flags_of_the_packets_that_arrived_hide_the_losses():
    content = table("seq,crc_ok", ([n, 1] for n in HEARD))
    assert digits(read(advice("heard:t#crc_ok", "skips numbers", content))) == PATTERN


@pytest.mark.parametrize("name", [name for name in WRITERS if WRITERS[name]([0])[0] == "seq:t"])
def test_the_runs_of_every_tool_are_joined(name):
    runs = [[0, 1, 0, 1], [1, 0, 0], [1, 0, 0]]
    texts = [WRITERS[name](run)[1] for run in runs]
    content = b"".join(text if isinstance(text, bytes) else text.encode() for text in texts)
    assert digits(read("seq:t", content)) == "0101100100"
    assert digits(read("seq:t#run=2")) == "100"


@pytest.mark.parametrize(
    ("heard", "lost"),
    [
        (f"Mon May 3 10:00\n{IPUTILS}\n{replies([1])}{PING_TOTAL.format(1)}", PING_TOTAL.format(0)),
        (replies([1]) + PING_TOTAL.format(1), PING_TOTAL.format(0)),
        (f"{IPUTILS}\n{PING_TOTAL.format(1)}", f"{IPUTILS}\n{PING_TOTAL.format(0)}"),
        (f"{IPUTILS}\n{replies([1])}{PING_TOTAL.format(1)}", "connect: Network is unreachable\n"),
        (
            f"Next.\n{WINDOWS_OPENING}{WINDOWS_REPLY}{WINDOWS_TOTAL.format(1, 1, 0)}\n",
            "Ping request could not find host a. Please check the name and try again.\n",
        ),
    ],
    ids=["dated", "no openings", "quiet", "network down", "Windows"],
)
def test_a_loop_of_single_probes(heard, lost):
    assert digits(read("seq:t", loop(heard, lost))) == PATTERN


def test_what_ping_says_of_a_run_that_did_start_is_no_further_run():
    lost = f"ping: sendto: No route to host\n{IPUTILS}\n{PING_TOTAL.format(0)}"
    heard = f"ping: sock4.fd: 3\n{IPUTILS}\n{replies([1])}{PING_TOTAL.format(1)}"
    assert digits(read("seq:t", loop(heard, lost))) == PATTERN


@pytest.mark.parametrize("host", ["example.org", HOST])
def test_a_host_is_chosen_by_its_name_or_its_address(host):
    opening = IPUTILS.replace(HOST, "example.org", 1) + "\n"
    content = loop(opening + replies([1]) + PING_TOTAL.format(1), opening + PING_TOTAL.format(0))
    assert digits(read(f"seq:t#host={host}", content)) == PATTERN


def test_a_loop_over_two_hosts_offers_one():
    run = f"{IPUTILS}\n{replies([1])}{PING_TOTAL.format(1)}"
    other = run.replace(HOST, "192.0.2.2")
    content = loop(run + other, f"{IPUTILS}\n{PING_TOTAL.format(0)}{other}")
    assert digits(read(advice("seq:t", "several hosts", content))) == PATTERN


@pytest.mark.parametrize(
    ("line", "pattern"),
    [
        ("Packet #{}", r"#(\d+)"),
        ("rx 3/{} ok", r"rx 3/(\d+) "),
        ("a,b,n={},c", r"b,n=(\d{1,5}),"),
        ('// it\'s "{}"', r"""it's "(\d+)\""""),
        ("id 0x{:x}", r"id (0x\w+)"),
        ("n={}", r"(?:" + "x" * 300 + r")?n=(\d+)"),
    ],
)
def test_a_pattern_may_hold_any_character(line, pattern):
    content = column(["boot 7", *map(line.format, HEARD)])
    assert digits(read(f"seq:t#/{pattern}/", content)) == PATTERN
    for link in f"seq:t#/{pattern}/#0-26", f"seq:t#0-26#/{pattern}/":
        assert digits(read(link)) == f"1{PATTERN}1"
        Path("s.toml").write_text(f"p2 = {json.dumps(link)}")
        assert digits(Scenario("s.toml").p2) == f"1{PATTERN}1"
        trace, loss = varied(f"{link},0.2")
        assert (digits(trace), loss) == (f"1{PATTERN}1", 0.2)
        assert digits(read(trace.spec)) == f"1{PATTERN}1"


@pytest.mark.parametrize(
    ("choice", "complaint"),
    [
        (r"/n=\d+/", "has 0 groups.*needs one"),
        (r"/(n)=(\d+)/", "has 2 groups.*needs one"),
        (r"/n=(\d+/", "not a regular expression"),
        (r"/n=([[:digit:]]+)/", "not a regular expression"),
        (r"/n=(\d+)", "between two slashes"),
        (r"/N=(\d+)/", "no line matches"),
        (r"/(n=\d+)/", "line 1 has 'n=1', not a sequence number"),
    ],
)
def test_a_bad_pattern_is_named(choice, complaint):
    with pytest.raises(ValueError, match=complaint):
        read(f"seq:t#{choice}", column(f"n={n}" for n in HEARD))


@pytest.mark.parametrize(
    ("heard", "lost", "end"),
    [
        ("Received 'hello {0}' with RSSI -70", "", ""),
        (
            "a > b: echo request, seq {0}\nb > a: echo reply, seq {0}",
            "a > b: echo request, seq {0}",
            "",
        ),
        ("Reply from a, seq={0}", "No reply from a, seq={0}", ""),
        ("Reply from a: Sequence={0} ttl=9", "Request time out", "27 packet(s) transmitted"),
    ],
)
def test_a_counter_inside_text_gets_a_pattern(heard, lost, end):
    content = column([*((lost if LOST[n - 1] else heard).format(n) for n in SENT), end])
    trace = read("seq:t", content) if end else read(advice("seq:t", "not a sequence", content))
    assert digits(trace) == PATTERN + ("11" if end else "")


@pytest.mark.parametrize(
    "content",
    [
        "1\n2\n" + "x" * 5000,
        table("x" * 5000 + " time,y", [[1, 2], [2, 3]]),
        table("seq,status", [[1, "ok"], [2, "timeout " * 999], [3, "fine " * 999], [4, "ok"]]),
        table("seq,node", ([n, "ab"[node] * 5000] for n in SENT for node in (0, 1))),
        json.dumps([{"seq": 1}, {"seq": "a\nb\x1b" * 999}]),
    ],
    ids=range(5),
)
def test_a_refusal_quotes_only_a_short_piece(content):
    with pytest.raises(ValueError, match="…") as refusal:
        read("seq:t", content)
    assert len(str(refusal.value)) < 400
    assert str(refusal.value).isprintable()
