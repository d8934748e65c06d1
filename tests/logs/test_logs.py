"""A log is read rightly, or refused with a link that reads it rightly."""

import gzip
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from log_reading import advice, column, digits, read, replies
from log_writers import WRITERS, heard

from emulator.logs import text

SAMPLES = Path(__file__).parent / "samples"
DROPPED = "1001100001"  # what the peer dropped when the files real_* were recorded


def bursty(seed, length):
    """Heard at both ends, where a counter cannot show a loss."""
    random = np.random.default_rng(seed)
    runs = random.geometric([[0.15, 0.5]] * length).ravel()
    return [*np.repeat([0, 1] * length, runs)[: length - 1].tolist(), 0]


@pytest.fixture
def samples():
    shutil.copytree(SAMPLES, ".", dirs_exist_ok=True)


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=12)
@given(
    st.lists(st.integers(0, 1), min_size=1, max_size=80).filter(lambda lost: 0 in lost),
    st.booleans(),
)
@example([1, 1, 0, 1, 0, 0, 1, 1], False)
def test_a_pattern_comes_back_from_every_format(name, lost, packed):
    link, content = WRITERS[name](lost)
    data = content if isinstance(content, bytes) else content.encode()
    assert list(read(link, gzip.compress(data) if packed else data).losses) == lost


@pytest.mark.parametrize("name", ["iputils", "macOS", "hping"])
def test_probes_wrap_at_16_bits(name):
    lost = bursty(1, 66_000)
    assert list(read(*WRITERS[name](lost)).losses) == lost


@pytest.mark.parametrize("bits", [8, 12, 16, 32])
@pytest.mark.parametrize("seed", range(6))
def test_a_counter_wraps_with_duplicates_and_reordering(bits, seed):
    lost = bursty(seed, 1500)
    numbers, random = heard(lost, 2**bits - 200), np.random.default_rng(seed)
    numbers += list(random.choice(numbers, 100))
    numbers.sort(key=lambda n: n + random.uniform(0, 4))
    trace = read("seq:t", column(n % 2**bits for n in numbers))
    assert list(trace.losses) == lost
    assert f"{bits}-bit counter wraps" in str(trace)


@pytest.mark.parametrize("seed", range(20))
def test_restarts_are_joined(seed):
    lengths = np.random.default_rng(seed).choice([12, 40, 150, 700, 2000], 3)
    runs = [bursty(seed + at, length) for at, length in enumerate(lengths)]
    trace = read("seq:t", column(n for run in runs for n in heard(run, seed % 2)))
    assert list(trace.losses) == [slot for run in runs for slot in run]
    assert "restarts 2 times" in str(trace)


@pytest.mark.parametrize("seed", range(10))
def test_streams_with_no_column_to_part_them_are_refused(seed):
    random = np.random.default_rng(seed)
    arrivals = [
        ((n + random.random()) * pace, first + n)
        for pace, first in zip((1, 1 + seed % 5), random.integers(0, 60_000, 2), strict=True)
        for n in heard(bursty(first, 400 // pace))
    ]
    with pytest.raises(ValueError, match="several streams"):
        read("seq:t", column(number for _, number in sorted(arrivals)))


@pytest.mark.parametrize("order", ["newest first", "as text", "shuffled", "late", "overlapping"])
def test_any_order_of_one_run_gives_the_same_trace(order):
    numbers = heard(lost := bursty(3, 400))
    orders = {
        "newest first": numbers[::-1],
        "as text": sorted(numbers, key=str),
        "shuffled": np.random.default_rng(1).permutation(numbers),
        "late": [*numbers[:50], *numbers[51:150], numbers[50], *numbers[150:], numbers[-1]],
        "overlapping": numbers[:200] + numbers[150:],
    }
    assert list(read("seq:t", column(orders[order])).losses) == lost


@pytest.mark.parametrize(
    ("link", "lost", "sent", "note"),
    [
        ("seq:ping_de_total.txt", 5, 10, ""),
        ("seq:ping_O_excerpt.txt", 4, 8, "excerpt"),
        ("seq:ping_tail_with_total.txt", 1, 6, "excerpt"),
        ("seq:ping_fr.txt", 2, 6, ""),
        ("seq:ping_windows.txt", 2, 6, ""),
        ("seq:hping.txt", 1, 6, ""),
        ("seq:real_hping_tcp.txt", 0, 4, ""),
        ("seq:fping.txt", 2, 8, ""),
        ("seq:irtt.json", 1, 5, ""),
        ("trace:irtt.json#round_trips.lost", 1, 5, ""),
        ("seq:wrap8.csv", 86, 600, "8-bit"),
        ("seq:wrap8.csv#0-609", 96, 610, "8-bit"),
        ("seq:fcnt_restart.txt", 4, 17, "restarts at line 9"),
        ("seq:two_streams.csv#rtp_seq#1000-1009", 1, 10, ""),
        ("seq:uplinks.jsonl#uplink_message.f_cnt", 1, 5, ""),
        ("trace:pattern.g192", 2, 10, "G.192"),
        ("trace:losses.txt.gz", 1, 4, ""),
        ("seq:hping_udp.txt", 3, 12, ""),
        ("seq:fping_iso.txt", 5, 12, ""),
        ("seq:router_ping.txt", 1, 5, ""),
        ("seq:ping_windows_es.txt", 1, 4, ""),
        ("seq:ping_macos_late.txt", 2, 10, "too late"),
        ("seq:ping_freebsd_twice.txt", 1, 10, "2 runs"),
        ("seq:ping_loop.txt", 2, 8, "8 runs"),
        ("seq:ping_loop.txt#run=3", 1, 1, ""),
        (r"seq:wireshark.csv#/Seq=(\d+)/", 2, 8, ""),
        (r"seq:counter_in_text.csv#/seq (\d+)/", 2, 8, ""),
    ],
)
def test_samples(samples, link, lost, sent, note):
    trace = read(link)
    assert (trace.losses.count(1), len(trace.losses)) == (lost, sent)
    assert note in str(trace) if note else not trace.notes


@pytest.mark.parametrize("name", ["bb_I", "fping_Cq", "fping_D", "hping_err", "ping_err", "ping6"])
def test_recordings_of_the_real_tools(samples, name):
    assert digits(read(f"seq:real_{name}.txt")) == DROPPED


@pytest.mark.parametrize(
    ("link", "complaint", "expected"),
    [
        ("seq:probe_row_per_sent.csv", "rows for lost packets", "00011000000100000000"),
        ("trace:probe_row_per_sent.csv#3", "1 marks an arrival", "00011000000100000000"),
        ("trace:probe_row_per_sent.csv", "several columns", "00011000000100000000"),
        ("seq:two_streams.csv#rtp_seq", "several streams", "0000100000"),
        ("seq:corrupt_counter.csv#counter", "line 7 has the wild number 5054", "0000100000"),
        ("seq:fcnt_restart.txt#0-20", "restarts", "00010010000010010"),
        ("seq:real_fping_two.txt", "several hosts", DROPPED),
        ("seq:real_tshark.tsv", "several streams", DROPPED[1:-1]),
        ("seq:real_tshark.json#icmp.seq", "several streams", DROPPED[1:-1]),
        ("seq:node_first.csv", "every row has the number 3", "00100100"),
        ("seq:pandas_index.csv", "msg_no counts too", "00100100"),
        ("seq:status_01.csv", "rows for lost packets", "00100100"),
        ("seq:status_words.csv", "rows for lost packets", "00100100"),
        ("seq:timed_out.csv", "rows for lost packets", "00100100"),
        ("seq:step_3.json", "rise by 3", "0000100000"),
        ("seq:many_receivers.csv", "mac has 23 values", "0010001000"),
        ("seq:wireshark.csv#Info", "not a sequence number", "00100100"),
    ],
)
def test_a_refused_sample_names_the_link_that_reads_it(samples, link, complaint, expected):
    assert digits(read(advice(link, complaint))) == expected


@pytest.mark.parametrize(
    ("link", "meant", "expected"),
    [
        ("seq:epoch_first.csv", "seq:epoch_first.csv#fcnt", "0001000010"),
        ("seq:time_first.csv", "seq:time_first.csv#counter", "00100"),
        ("seq:uplinks.jsonl", "seq:uplinks.jsonl#uplink_message.f_cnt", "00100"),
        ("seq:pattern.g192", "trace:pattern.g192", "0000110000"),
        ("trace:fping.txt", "seq:fping.txt", "00011000"),
        ("seq:wireshark.csv", r"'seq:wireshark.csv#/Seq=(\d+)/'", "00100100"),
        ("seq:counter_in_text.csv", r"'seq:counter_in_text.csv#/seq (\d+)/'", "00100100"),
    ],
)
def test_a_sample_with_one_reading_is_read_that_way(samples, link, meant, expected):
    trace = read(link)
    assert (digits(trace), trace.notes[0]) == (expected, f"read as {meant}")


@pytest.mark.parametrize(
    ("content", "link", "complaint", "expected"),
    [
        ("seq,rtt\n0,\n1,3.5\n2,nan\n3,4.5\n4,\n", "seq:t", "rows for lost packets", "10101"),
        ("seq,status\n0,ok\n1,timeout\n2,ok\n", "seq:t", "rows for lost packets", "010"),
        ("seq,Lost\n0,no\n1,yes\n2,no\n", "seq:t", "rows for lost packets", "010"),
        ("seq,crc_ok\n0,1\n1,0\n3,1\n", "seq:t", "rows for lost packets", "0110"),
        ("isReceived\n1\n0\n1\n", "trace:t", "1 marks an arrival", "010"),
        ("n,dropped\n0,1\n1,0\n", "heard:t#dropped", "1 marks a loss", "10"),
        ("node,lost\na,0\nb,1\na,1\nb,1\n", "trace:t#lost", "several streams", "01"),
        ("node,seq\na,0\nb,0\nb,1\na,2\nb,2\n", "seq:t#seq", "several streams", "010"),
        ("node,seq\na,0\na,2\nb,7\nb,8\nb,9\n", "seq:t#seq", "several streams", "010"),
        (column([0, 900, 1, 901, 902, 3, 903, 4, 5]), "seq:t", "several streams", "001000"),
        (column([0, 1, 2, 4, 5, 6, 7, 65535, 8]), "seq:t", "line 8 has the wild", "000100000"),
        (column([0, 1, 2, 4, 60000, 5]), "seq:t", "line 5 has the wild", "000100"),
        (column([0, 1, 2, 4, 5, 7000]), "seq:t", "line 6 has the wild", "000100"),
        (column([7000, 0, 1, 2, 4, 5]), "seq:t", "line 1 has the wild", "000100"),
        ("1700000000 7\n1700000001 8\n1700000003 10\n", "seq:t", "since 1970", "0010"),
        (
            "".join(f"{998 * n + n % 3} {n}\n" for n in (1, 2, 3, 4, 6, 7)),
            "seq:t",
            "as times do",
            "0000100",
        ),
        (replies([1, 3]) + replies([2]).replace(".1:", ".2:"), "seq:t", "several hosts", "010"),
    ],
)
def test_a_misleading_log_names_the_link_that_reads_it(content, link, complaint, expected):
    assert digits(read(advice(link, complaint, content))) == expected


@pytest.mark.parametrize(
    ("name", "complaint"), [("only_no_answer", "filtered out"), ("psping", "line 3 has 'Reply")]
)
def test_a_sample_that_no_link_reads_gets_no_offer(samples, name, complaint):
    with pytest.raises(ValueError, match=complaint) as refusal:
        read(f"seq:{name}.txt")
    assert "type " not in str(refusal.value)


@pytest.mark.parametrize(
    ("link", "rate"),
    [("ping_flood.txt", 0.004), ("real_fping_Q.txt", 0.333333), ("iperf3.json", 0.3)],
)
def test_totals_alone_give_only_a_loss_rate(samples, link, rate):
    assert read(advice(f"seq:{link}", "does not say which packets were lost")) == rate


@pytest.mark.parametrize(
    "name", ["iputils, Japanese", "macOS", "hping", "fping", "irtt's text", "Windows, IPv6"]
)
def test_lines_cut_from_the_middle_contradict_the_total(name):
    _, content = WRITERS[name]([0] * 20)
    lines = (content if isinstance(content, bytes) else content.encode()).split(b"\n")
    with pytest.raises(ValueError, match="contradicts"):
        read("seq:t", b"\n".join(lines[:8] + lines[12:]))


@pytest.mark.parametrize(
    ("content", "link", "complaint"),
    [
        (b"\xd4\xc3\xb2\xa1\2\0\4\0", "seq:t", "tshark -r t -T fields"),
        ("    1 0.000000 192.0.2.1 → 192.0.2.2 ICMP 84\n    2 0.1 x\n", "seq:t", "tshark -r"),
        (gzip.compress(b"0\n1\n" * 99, mtime=0)[:-9], "trace:t", "damaged or cut short"),
        ('{"a": 1}\n{"a": 2}\n{"a": ', "seq:t#a", "line 3 is not JSON"),
        ('{"a": 1}\n{"b": 1}\n{"a": 0}', "trace:t#a", "line 2 has '', not 0 or 1"),
        ("a,b\n1,x\n2,y\n", "seq:t#a#b=z", r"no row has b=z \(it has x, y\)"),
        ('a,b\n0,"x\ny"\n7,z\n', "trace:t#a", "line 4 has '7'"),
        (b"!k\2\0\x7f\0\x81\0", "trace:t", "G.192"),
    ],
)
def test_what_cannot_be_read_is_named(content, link, complaint):
    with pytest.raises(ValueError, match=complaint):
        read(link, content)


def test_a_gzip_is_unpacked_no_further_than_the_limit(monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 2**20)
    damaged_later = gzip.compress(b"0\n" * 2**21, mtime=0)[:-20]
    with pytest.raises(ValueError, match="expands to over 1 MiB"):
        read("trace:t", damaged_later)


@pytest.mark.parametrize("delimiter", [",", " ", "\t"])
def test_a_long_table_keeps_its_rows_and_their_line_numbers(delimiter):
    lost = bursty(2, 60_000)
    rows = [f"{n}{delimiter}{gone}" for n, gone in enumerate(lost)]
    rows[30_000] += "\n"
    content = f"n{delimiter}lost\n" + column(rows)
    assert list(read("trace:t#lost", content).losses) == lost
    with pytest.raises(ValueError, match="line 50003 has 'x'"):
        read("trace:t#lost", content.replace(rows[50_000], f"1{delimiter}x"))


def test_a_column_may_have_an_equals_sign_in_its_name():
    assert digits(read("trace:t#p=0.1", "p=0.1,p=0.2\n0,1\n1,1\n")) == "01"
