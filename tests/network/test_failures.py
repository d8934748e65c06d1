"""A run that cannot go on says why, leaves nothing running, and can be resumed."""

import asyncio
import signal
import socket
from pathlib import Path

import psutil
import pytest
from processes import ROLES, RUN, SLOWLY, ending, midway, succeed, until
from support import free_port, in_namespace, measured_files, rows, summary

FIVE = (*ROLES, "channel")


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_resumes(coopnc, undisturbed, transport="memory"):
    assert 20 <= len(rows("run/frames.csv")) < undisturbed[Path("frames.csv")].count(b"\n") - 1
    resumed = coopnc(f"run --resume --out=run --transport={transport}")
    assert resumed.status == 0, resumed.err
    assert measured_files("run") == undisturbed


@pytest.mark.usefixtures("undisturbed")
async def test_a_node_never_comes(bench):
    nodes = await bench.nodes(port := free_port(), ["pt", "pr", "st"])
    channel, _ = await bench.channel("--wait=5", port)
    (status, err), *others = await asyncio.gather(*map(ending, [channel, *nodes.values()]))
    assert status == 3
    assert "waiting for SR\n" in err
    assert err.endswith("SR did not join within 5 s (see --wait)\n")
    assert all(status == 3 and "SR did not join" in err for status, err in others)


async def test_the_channel_never_comes(bench):
    port = free_port()
    status, err = await ending(await bench.start(f"coopnc-pr --channel=:{port} --wait=1"))
    assert status == 3
    assert f"the channel at 127.0.0.1:{port} did not answer" in err


@pytest.mark.parametrize("victim", FIVE)
async def test_one_of_five_scripts_is_killed(bench, undisturbed, victim):
    channel, port = await bench.channel(SLOWLY)
    five = await bench.nodes(port) | {"channel": channel}
    await midway()
    five.pop(victim).kill()
    for status, err in await asyncio.gather(*(ending(rest, 15) for rest in five.values())):
        assert status == 3
        assert f"{victim} at 127.0.0.1" in err.lower()
    kept = Path("run/frames.csv").read_bytes()
    assert kept.count(b"\n") > 20
    assert undisturbed[Path("frames.csv")].startswith(kept[: kept.rindex(b"\n")])


async def test_five_scripts_resume_after_all_are_killed(bench, undisturbed):
    await bench.nodes((await bench.channel(SLOWLY))[1])
    await midway()
    await bench.stop()
    assert not summary("run")["complete"]
    channel, port = await bench.channel("--resume")
    await succeed(channel, *(await bench.nodes(port)).values())
    assert measured_files("run") == undisturbed


@pytest.mark.parametrize("victim", FIVE)
async def test_a_child_of_run_is_killed(bench, coopnc, undisturbed, victim):
    run = await bench.start(f"coopnc {RUN} {SLOWLY} --out=run")
    await midway()
    children = psutil.Process(run.pid).children()
    by_role = {child.cmdline()[4].rpartition(".")[2].split("_")[0]: child for child in children}
    by_role[victim].kill()
    status, err = await ending(run, 15)
    assert status == 3
    assert f"{victim} died" in err.lower()
    assert all(map(is_gone, children))
    assert_resumes(coopnc, undisturbed)


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)]
)
async def test_run_is_stopped(bench, coopnc, undisturbed, number, status):
    run = await bench.start(f"coopnc {RUN} {SLOWLY} --out=run")
    await midway()
    children = psutil.Process(run.pid).children()
    ports = {link.laddr.port for child in children for link in child.net_connections("udp")}
    assert len(children) == len(ports) == 5
    run.send_signal(number)
    assert (await ending(run, 15))[0] == status
    await until(lambda: all(map(is_gone, children)), 15)
    for port in ports:
        with socket.socket(type=socket.SOCK_DGRAM) as sock:
            sock.bind(("127.0.0.1", port))
    for name in "frames.csv", "checks.csv", "events.jsonl":
        with Path("run", name).open("a") as file:
            file.write("anc,49")
    assert_resumes(coopnc, undisturbed, "udp")


@pytest.mark.usefixtures("undisturbed")
async def test_a_folder_that_another_run_is_writing_is_refused(bench, refused):
    run = await bench.start(f"coopnc {RUN} {SLOWLY} --out=run")
    await midway()
    assert "another run is using the folder" in refused("run --resume --out=run")
    assert run.returncode is None


@pytest.mark.usefixtures("undisturbed")
async def test_a_receiver_overwrites_no_file(bench):
    channel, port = await bench.channel()
    pr = await bench.start(f"coopnc-pr --channel=:{port} --output=secondary.txt")
    before = Path("secondary.txt").read_text()
    await bench.nodes(port, ["pt", "st", "sr"])
    for status, err in await asyncio.gather(ending(channel), ending(pr)):
        assert (status, "--output secondary.txt: the file exists" in err) == (2, True)
    assert Path("secondary.txt").read_text() == before


async def test_the_port_is_taken(bench):
    _, port = await bench.channel()
    status, err = await ending(await bench.start(f"coopnc-channel --listen=:{port} --out=other"))
    assert (status, err.count("\n")) == (3, 1)
    assert f"cannot listen on 127.0.0.1:{port}: Address already in use" in err
    assert not Path("other").exists()


def on_own_disk(options, script):
    Path("disk").mkdir()
    return in_namespace("mount", f"mount -t tmpfs -o {options} tmpfs disk", script)


@pytest.mark.parametrize("size", ["150k", "400k"])
def test_the_disk_is_full(coopnc, undisturbed, size):
    script = f"coopnc {RUN} --lanes=10 --out=disk/run; status=$?; cp -r disk/run run; exit $status"
    done = on_own_disk(f"size={size}", script)
    errors = [line for line in done.stderr.splitlines() if not line.startswith("the files need")]
    assert (done.returncode, len(errors)) == (3, 1), done.stderr
    assert "No space left on device" in errors[0]
    assert_resumes(coopnc, undisturbed)


@pytest.mark.parametrize("out", ["disk", "disk/run"])
def test_the_folder_is_read_only(out):
    done = on_own_disk("ro", f"coopnc run --out={out}")
    assert (done.returncode, done.stderr.count("\n")) == (3, 1)
    assert f"cannot write {out}" in done.stderr
    assert "read-only" in done.stderr.lower()
