"""The user says what a file means, and is believed. Otherwise each reading is offered."""

import json
from pathlib import Path

import numpy as np
import pytest
from log_reading import column, digits, offers, read, replies, varied
from log_writers import HOST, IPUTILS, WRITERS, heard
from support import measured_files

from coopnc import Scenario, load
from emulator.live.changes import Choices
from nodes.basics.errors import InputError

PATTERN = "00100110000001000100"
LOST = [int(digit) for digit in PATTERN]
EDGES = f"1{PATTERN}1"  # a log of all packets sent shows the losses at its ends too


def readings(link, complaint, content=None):
    return {key: digits(read(it)) for key, it in offers(link, complaint, content).items()}


def fates(arrived, lost, line="10:00:{n:02},{fate}"):
    return column(line.format(n=n, fate=(arrived, lost)[int(it)]) for n, it in enumerate(EDGES))


@pytest.mark.parametrize(
    ("content", "link"),
    [
        (fates("0.02", "None"), "trace:t#/None/"),
        (fates("0.02", "None").replace("\n", "\n \n"), r"heard:t#/\.\d/"),
        (fates("0.02", "None"), "trace:t#2#/None/"),
        ("time,rtt\n" + fates("20", ""), "trace:t#rtt#/^$/"),
        ("time,8.8.8.8\n" + fates("20", ""), r"heard:t#/\d/#2"),
        ("time,received\n" + fates("yes", "no"), "trace:t#received#/no/"),
        ("time,lost\n" + fates("", "lost"), "trace:t#lost#/lost/"),
        ("status,rtt\n" + fates("Success,20", "Timeout,", "{fate}"), "heard:t#status#/Success/"),
        ("time,text\n" + fates("reply", "error #5"), "trace:t#text#/#5/"),
        (
            "time,text\n" + fates("up", "down").replace("\n", "\ntime,text\n", 1),
            "heard:t#text#/up/",
        ),
        ("to,text\n" + fates("up", "down", "a,{fate}\nb,up"), "heard:t#text#/up/#to=a"),
        (fates(3, "null", '{{"ping": {{"ms": {fate}}}}}'), "heard:t#ping.ms#/./"),
    ],
)
def test_a_pattern_marks_lines_or_cells(content, link):
    assert digits(read(link, content)) == EDGES


def test_a_title_counts_as_a_packet_and_is_pointed_out():
    trace = read("trace:t#/timeout/", "SEQ TIME\n" + fates("9ms", "timeout") + "sent=22\n")
    assert digits(trace) == f"0{EDGES}0"
    assert [note.split(",")[0] for note in trace.notes] == ["its first line", "its last line"]
    assert "nothing matches" in str(read("trace:t#/Timeout/"))


@pytest.mark.parametrize(
    ("link", "complaint"),
    [
        ("trace:t", "trace:FILE#/REGEX/"),
        ("seq:t", "trace:FILE#/REGEX/"),
        ("trace:t#STATUS#/timeout/", "spaces part its rows unevenly"),
        ("trace:t#9#/timeout/", "no column 9"),
        ("trace:t#/(timeout/", "not a regular expression"),
        ("trace:t#//", "is empty"),
        ("trace:t#/timeout", "between two slashes"),
        ("trace:t#/timeout/i", "between two slashes"),
        ("trace:t#/timeout/#SEQ=1", "needs a #COLUMN"),
        ("trace:t#1#step=2", "no column is named step"),
        ("seq:t#step=0", "#step takes one whole number"),
        ("seq:t#step=2#step=3", "#step takes one whole number"),
        ("seq:t#bits=99", "#bits takes one whole number"),
        ("seq:t#ignore=x", "no column is named x"),
    ],
)
def test_a_form_that_is_missing_or_misused_is_named(link, complaint):
    body = fates("56 9ms", "timeout", "{n} {fate}")
    assert not offers(link, complaint, f"SEQ SIZE TIME STATUS\n{body}sent=22 received=15\n")


def test_a_counter_inside_a_cell():
    rows = (f"seq=0,got seq={n}" if n in heard(LOST) else "seq=0," for n in range(20))
    assert digits(read(r"seq:t#text#/seq=(\d+)/", "other,text\n" + column(rows))) == PATTERN


@pytest.mark.parametrize("bits", [2, 3, 6, 8, 14, 24])
@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_a_counter_wraps_where_the_user_says(bits, order):
    lost = [0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0, 0, 0]
    numbers = [n % 2**bits for n in heard(lost, -12)]
    if order < 0 and bits == 2:
        numbers = numbers[:4]  # so narrow a counter does not show which way it runs
        lost = lost[:4]
    assert list(read(f"seq:t#bits={bits}", column(numbers[::order])).losses) == lost


def test_the_note_on_a_restart_names_the_width_that_would_explain_it():
    assert "add #bits=14" in str(read("seq:t", column(n % 2**14 for n in heard(LOST, -6))))
    assert not offers("seq:t#bits=13", "line 4 has 16382, too large")
    restarted = read("seq:t#bits=14", column([*range(500), *heard(LOST)]))
    assert digits(restarted) == "0" * 500 + PATTERN


@pytest.mark.parametrize("step", [2, 3, 160])
def test_a_counter_rises_by_the_step_that_the_user_says(step):
    content = json.dumps([{"rx": {"seq": str(1001 + n * step)}} for n in heard(LOST)])
    assert readings("seq:t", "rise by", content) == {f"each packet adds {step}": PATTERN}
    assert digits(read(f"seq:t#step={step}#{1001 - step}-{1001 + 20 * step}")) == EDGES
    assert not offers(f"seq:t#step={step + 1}", "entry 2 has .*which no steps")
    wrapping = column(n * step % 2**14 for n in heard(LOST, -6))
    assert digits(read(f"seq:t#bits=14#step={step}", wrapping)) == PATTERN


def test_an_offered_range_is_in_the_counters_own_numbers():
    rows = (f"{100 + 3 * n},{('ok', 'timeout')[int(it)]}" for n, it in enumerate(EDGES))
    links = offers("seq:t#step=3", "timeout", "seq,status\n" + column(rows))
    assert links["timeout in column status marks a loss"] == "seq:t#step=3#status=ok#100-163"


@pytest.mark.parametrize("name", ["step", "bits", "ignore"])
def test_a_column_with_a_settings_name_is_still_a_filter(name):
    rows = [*(f"{n},3" for n in heard(LOST)), "90,4"]
    assert digits(read(f"seq:t#{name}=3", f"seq,{name}\n" + column(rows))) == PATTERN


def test_an_error_may_be_about_a_payload_that_arrived():
    rows = ({"fcnt": n, "rssi": -90 - n, "status": ["ok", "error"][n > 9]} for n in heard(LOST))
    assert readings("seq:t", "status has error", column(map(json.dumps, rows))) == {
        "every row is a packet that arrived": PATTERN,
        "error in column status marks a loss": PATTERN[:10] + "1" * 10,
    }


@pytest.mark.parametrize(("arrived", "lost"), [("0", "1"), ("open", "shut")])
def test_a_column_that_nothing_explains_has_three_readings(arrived, lost):
    content = "seq,valve\n" + fates(arrived, lost, "{n},{fate}")
    assert readings("seq:t", "column valve", content) == {
        f"{lost} in column valve marks a loss": EDGES,
        f"{arrived} in column valve marks a loss": EDGES.translate({48: "1", 49: "0"}),
        "every row is a packet that arrived": "0" * len(EDGES),
    }


def test_rows_for_lost_packets_are_marked_where_the_counter_restarts():
    content = "seq,status\n" + fates("ok", "timeout", "{n},{fate}") * 2
    found = readings("seq:t", "timeout", content)
    assert found["timeout in column status marks a loss"] == EDGES * 2


def test_a_name_that_contradicts_the_link_has_both_readings():
    assert readings("trace:t", "its column's name", "ok\n1\n0\n1\n") == {
        "1 marks an arrival": "010",
        "1 marks a loss": "101",
    }


@pytest.mark.parametrize(
    ("header", "link"),
    [("time,seq,rssi", "seq:t#time"), ("time,seq,fcnt", "seq:t"), ("time,rx_seq,x", "seq:t")],
)
def test_no_other_counter_is_taken_against_the_user_or_in_doubt(header, link):
    content = f"{header}\n" + column(f"{n * 60},{n},{n}" for n in heard(LOST))
    assert list(readings(link, "is a time", content).values()) == [PATTERN]


@pytest.mark.parametrize("first", [0, 1, 700])
def test_a_column_that_changes_where_the_counter_breaks_off(first):
    rows = [*(f"{n},a" for n in range(30)), *(f"{n},b" for n in heard(LOST, first))]
    found = readings("seq:t", "column who changes", "seq,who\n" + column(rows))
    assert (found["only who=a is meant"], found["only who=b is meant"]) == ("0" * 30, PATTERN)
    assert found["they are all one link"].endswith(PATTERN)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("seq,sf,distance_m,pdr", "7,300,96.5", "9,600,71.5"),
        ("seq,devEui,devAddr", "0a,2601", "0a,26f7"),
        ("seq,device_id,session", "a,17", "a,42"),
        ("seq,rssi,boot", "-70,0", "-70,1"),
        ("seq,rssi,trial", "-70,1", "-70,2"),
    ],
)
def test_a_setting_or_one_senders_session_may_change_at_a_restart(header, first, second):
    rows = [f"{n},{rest}" for rest in (first, second) for n in heard(LOST)]
    trace = read("seq:t", column([header, *rows]))
    assert digits(trace) == PATTERN * 2
    assert f"column {header.split(',')[2]} changes only where" in str(trace)


def test_a_setting_in_a_line_of_text_may_change_at_a_restart():
    lines = (f"rx n={n} sf={sf}" for sf in (7, 9) for n in heard(LOST))
    assert digits(read(r"seq:t#/n=(\d+)/", column(lines))) == PATTERN * 2


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("seq,mac,origin", "r1,a", "r1,b"),
        ("seq,sf,label", "7,a", "9,b"),
        ("seq,addr", "2.0", "3.0"),
        ("seq,w,x,y,z", "1,1,1,1", "5,5,5,5"),
    ],
)
def test_all_that_may_name_a_sender_is_ignored_by_one_offer(header, first, second):
    rows = [f"{n},{rest}" for rest in (first, second) for n in heard(LOST)]
    found = readings("seq:t", "several streams", column([header, *rows]))
    assert found["they are all one link"] == PATTERN * 2


def test_a_counter_in_text_that_goes_to_and_fro_is_not_read_unasked():
    lines = (f"RTP SSRC={who}, Seq={n}" for who, n in zip("abab", (7, 4, 8, 5), strict=True))
    assert all("Seq numbers" in key for key in offers("seq:t", "not a sequence", column(lines)))


def test_a_date_may_change_at_a_restart():
    rows = (f"{n},2024-05-0{day}" for day in (1, 2) for n in heard(LOST))
    assert digits(read("seq:t", "seq,d\n" + column(rows))) == PATTERN * 2


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("short", [["0000", "001000", "000"], ["00", "010", "00", "0010"]])
def test_short_runs_between_restarts(short, first):
    for runs in [PATTERN, *short, PATTERN], [*short, PATTERN]:
        numbers = [n for run in runs for n in heard(map(int, run), first)]
        assert digits(read("seq:t", column(numbers))) == "".join(runs)


@pytest.mark.parametrize(
    "numbers",
    [
        [0, 1, 0, 1, 2, 2, 3, 3, 5, 5, 6, 6, 8, 8, 9, 9],
        [3, 2, 3, 1, 4, 4, 7, 11, 14, 14, 15],
        [1, 5, 2, 3, 1, 5, 6, 8, 9, 11, 12],
        [0, 2, 4, 0, 3, 1, 5, 5, 6, 7, 9],
    ],
)
def test_late_copies_at_the_start_are_no_restart(numbers):
    sent = range(min(numbers), max(numbers) + 1)
    assert list(read("seq:t", column(numbers)).losses) == [n not in numbers for n in sent]


@pytest.mark.parametrize("bits", [4, 5, 6, 8])
def test_a_late_packet_of_a_narrow_counter_is_no_wrap(bits):
    lost = LOST * 15
    numbers = heard(lost)
    for at in range(5, len(numbers) - 5, 15):  # its three successors overtake it, past one loss
        numbers.insert(at + 3, numbers.pop(at))
    assert list(read(f"seq:t#bits={bits}", column(n % 2**bits for n in numbers)).losses) == lost


@pytest.mark.parametrize(
    ("first", "loss", "copies"),
    [
        (0, 0.2, [1, 2, 2, 3]),
        (0, 0.4, [1, 1, 2]),
        (0, 0.0, [1, 1, 1, 2, 4]),
        (0, 0.92, [1]),
        (54321, 0.3, [1, 1, 1, 2, 2, 3, 7]),
    ],
    ids=["gateways", "one retry", "no gap", "a weak link", "far from 0"],
)
def test_a_bare_counter_with_copies_is_no_list_of_times(first, loss, copies):
    random = np.random.default_rng(1)
    lost = [0, *(random.random(2000) < loss), 0]
    numbers = [n for n in heard(lost, first) for _ in range(random.choice(copies))]
    assert list(read("seq:t", column(numbers)).losses) == lost


@pytest.mark.parametrize("per_ms", [1.3, 2, 3.5])
@pytest.mark.parametrize("outage", [0, 1000])
def test_times_at_a_steady_rate_are_no_copies(per_ms, outage):
    times = (np.arange(600) / per_ms).astype(int) + outage * (np.arange(600) > 300)
    assert not offers("seq:t", "Mahimahi", column(times))


@pytest.mark.parametrize("gap", [0.4, 1, 3, 10, 30, "paced"])
@pytest.mark.parametrize("link", ["seq:t", "trace:t"])
def test_delivery_times_are_no_losses(gap, link):
    random = np.random.default_rng(1)
    paced = np.repeat(random.uniform(1, 9, 10), 30)
    times = np.cumsum(paced if gap == "paced" else random.exponential(gap, 300)).astype(int)
    assert not offers(link, "Mahimahi", column(times))
    assert read("seq:t#step=1").losses.count(0) == len(set(times))


@pytest.mark.parametrize("line", ["ping: sendmsg: No buffer space available", "kein Netz"])
@pytest.mark.parametrize("tool", ["iputils", "macOS", "hping", "Windows, IPv6"])
def test_lines_after_the_last_probe_may_be_losses(tool, line):
    whole = WRITERS[tool](LOST)[1]
    text = whole if isinstance(whole, str) else whole.decode().replace("\r", "")
    content = text.strip().rpartition("\n\n")[0] + f"\n{line}" * 3
    assert readings("seq:t", "3 of the lines after", content) == {
        "each is a lost probe": PATTERN + "111",
        "none is a lost probe": PATTERN,
    }


def test_a_lone_line_after_the_last_probe_is_only_noted():
    trace = read("seq:t", f"{IPUTILS}\n{replies(heard(LOST, 1))}Killed\n")
    assert (digits(trace), trace.notes) == (PATTERN, ("line 17 has 'Killed', which is left out",))


@pytest.mark.parametrize(
    "end", ["^C", "a@b:~$ ls", "root@OpenWrt:~# ", "[a@b ~]$ ", "(v) a@b:~$ ", r"C:\Users\a>", "$"]
)
def test_what_follows_a_prompt_is_not_the_tools(end):
    start, after = f"{IPUTILS}\n{replies(heard(LOST, 1))}", f"{end}\n{end}\nerror: no such file\n"
    trace = read("seq:t", start + after)
    assert (digits(trace), trace.notes) == (PATTERN, ())
    found = readings("seq:t", "1 of the lines", f"{start}ping: sendmsg: Network is down\n{after}")
    assert found["each is a lost probe"] == PATTERN + "1"


@pytest.mark.parametrize(
    ("content", "link", "expected"),
    [
        (
            f"PING {HOST} 56 data bytes\nRequest timed out. icmp_seq=1.\n"
            "2 packets transmitted, 2 packets bounced, 0 packets received, 100% packet loss\n",
            "seq:t",
            "11",
        ),
        (
            column(f"64 bajtů od {HOST}: pořadí={n} TTL=64 čas=1,01 ms" for n in (1, 3))
            + "Od 192.0.2.9 pořadí=4 Cílový stroj není dostupný\n",
            "seq:t",
            "0101",
        ),
        (f"{HOST} : duplicate for [0], 64 bytes, 9 ms\n{HOST} : 1.1 - 1.3\n", "seq:t", "010"),
        (f"[11:26:24]\n{HOST} : xmt/rcv/%loss = 2/1/50%\n{HOST} : 1.1 - 1.3\n", "seq:t", "010"),
        ("\0boot\nn=1\n\0\0\0\nn=3\0\nn=4\n\0\0", r"seq:t#/n=(\d+)/", "0100"),
        (
            column(f"{HOST} adresinden 64 bayt: sira no={n} ttl=6 süre=1 ms" for n in (1, 3)),
            "seq:t",
            "010",
        ),
        ("no\nyes\nno\n", "trace:t", "010"),
        (column(f"10:00:01 rx: node=7 ttl=4 seq={n}" for n in (1, 3, 4)), "seq:t", "0100"),
    ],
)
def test_ordinary_variants(content, link, expected):
    assert digits(read(link, content)) == expected


@pytest.mark.parametrize(
    "pattern", ["lost #1, at a:b/c", "c/,d:|lost", "/#x,y|lost", r"t\b.{1,3}1"]
)
def test_a_pattern_works_wherever_a_link_does(pattern):
    link = f"trace:t#/{pattern}/"
    trace = read(link, fates("fine", "lost #1, at a:b/c"))
    assert digits(trace) == EDGES
    Path("s.toml").write_text(f"p2 = '{link}'")
    assert Scenario("s.toml").p2 == Scenario(p2=trace.spec).p2 == trace
    assert varied(f"0.1,{link}") == [0.1, trace]
    assert varied(f"{link},0.2,burst:0.2,5")[:2] == [trace, 0.2]
    choices = Choices(["anc"], [trace])
    assert choices.parse({"p2": link}, Scenario())["p2"] is trace
    with pytest.raises(InputError, match="loaded at the start"):
        choices.parse({"p2": "trace:t#/fine/"}, Scenario())


def test_a_run_on_a_pattern_is_stored_and_resumed(coopnc):
    Path("t").write_text(fates("fine", "a#b,c:d/e"))
    command = "run --p2 trace:t#/a#b,c:d/e/ --np 4 --ns 3 --frames 9 --transport memory --out run"
    assert "p2: a trace of 22 slots, 7 lost" in coopnc(command).err
    files = measured_files("run")
    assert coopnc(f"{command} --resume").status == 0
    Path("t").unlink()
    assert measured_files("run") == files
    assert digits(load("run").scenario.p2) == EDGES
