"""What a column's name says about its content."""

import re

_COUNTER = (
    r"(.* )?(seq(uence)? ?(no|nr|num|number|id)?|f ?cnt( up)?|sqn)"
    r"|((frame|packet|pkt|msg|message|uplink) ?)?counter"
)
_TIME = (
    r"(.* )?(\w*time|timestamp|tmst|ts|epoch|when|date|utc|millis|micros|secs?|seconds|[mun]s)"
    r"|.* (s|at)|(time|timestamp|epoch) (?!slot|step).*"
)
_STREAM = (
    r"(.* )?(ssrc|stream|flow|device|dev ?eui|node|mote|sensor|src|source|sender|host|target|link"
    r"|ident|(src|dst) ?port|dst|destination|wlan [st]a|icmp type)( (id|name|ip|addr|address))?"
)
_OF_A_COPY = r".*\b(gateway|gw|retry|retries|attempt|copy|dup\w*|rssi|snr|lqi|channel|freq\w*)\b.*"
_ON_ARRIVAL = r".*\b(rtt|latency|delay|rx|recv|rcvd|received?|arriv\w+|reply|response|rssi|snr)\b.*"
_LOST = (
    r"lost|loss(es)?|drop(ped)?|miss(ed|ing)?|err(ors?)?|eras(ed|ures?)|fail(ed|ure)?|timeout|nack"
)
_HEARD = (
    r"received?|recv|rcvd|ok|success(ful)?|ack(ed)?|delivered|heard|arrived|valid|repl(y|ied)"
    r"|alive|reachable"
)


def plain(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().lower())


def _words(name: str) -> str:
    """seqNo, seq_no and "Seq. No" are all "seq no"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[-100:])
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def _says(pattern: str, name: str) -> bool:
    return bool(re.fullmatch(pattern, _words(name)))


def is_counter(name: str) -> bool:
    return _says(_COUNTER, name) or _says(_COUNTER, name.rpartition(".")[2])


def is_time(name: str) -> bool:
    return _says(_TIME, name) and not is_counter(name)


def is_stream(name: str) -> bool:
    return _says(_STREAM, name) and not is_of_a_copy(name)


def is_of_a_copy(name: str) -> bool:
    """Whether it may differ between two copies of one packet."""
    return _says(_OF_A_COPY, name)


def is_set_on_arrival(name: str) -> bool:
    return _says(_ON_ARRIVAL, name)


def kind_of_flag(name: str) -> str | None:
    """The kind of link that reads it rightly: "trace" if 1 means lost, "heard" if received."""
    words = _words(name.rpartition(".")[2])
    lost = re.search(rf"\b({_LOST})\b", words)
    if not lost and not re.search(rf"\b({_HEARD})\b|^rx$", words):
        return None
    negated = re.search(r"\b(not|no|never) \w|\bfree\b", words)
    return "trace" if bool(lost) != bool(negated) else "heard"
