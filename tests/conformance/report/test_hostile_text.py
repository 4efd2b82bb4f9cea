"""A real device on a socket says every byte value, and each writer must keep it text."""

import json
import tomllib
from dataclasses import replace
from xml.etree import ElementTree

from gridproof.formats.c37118.emulator.pmu.settings import Settings
from gridproof_reference.c37118 import Command, Framer, HeaderFrame, encode
from support.browser import loaded_dom
from support.cli import gridproof
from support.mock_server import tcp_server

MARKUP = "<script>document.title='ran'</script>]]>[bold]"
EVERY_BYTE = bytes(range(256)).decode("latin-1")


def answer(client):
    config, framer = Settings().cfg2, Framer()
    names = tuple(EVERY_BYTE[start : start + 16] for start in range(0, 256, 16))
    phasors = tuple(replace(config.pmus[0].phasors[0], name=name) for name in names)
    replies = {
        Command.SEND_CFG2: replace(
            config, pmus=(replace(config.pmus[0], station="<img src=x>\x1b[2J", phasors=phasors),)
        ),
        Command.SEND_HEADER: HeaderFrame(idcode=1, text=MARKUP + EVERY_BYTE),
    }
    while data := client.recv(4096):
        for piece in framer.feed(data):
            if reply := replies.get(int.from_bytes(piece.data[14:16])):
                client.sendall(encode(reply))


def test_all_256_byte_values_go_through_every_writer(tmp_path):
    with tcp_server(answer) as port:
        url, flags = f"tcp://127.0.0.1:{port}", ["--timeout", 0.5, "--edition", 2005]
        run = gridproof(
            "run", url, *flags, "-k", "send-header or send-cfg2 or names-ascii or header.ascii", out=tmp_path
        )
        template = gridproof("init", url, *flags)
    baseline = gridproof("baseline", tmp_path, tmp_path / "known.json")
    (tmp_path / "other.json").write_text(json.dumps(run.report | {"results": []}))
    diff = gridproof("diff", tmp_path / "other.json", tmp_path)

    assert "\xff" in run.report["devices"][0]["identity"]["Header"]
    assert (baseline.status, diff.status, tomllib.loads(template.stdout)["idcode"]) == (0, 1, 1)
    for shown in (run.stdout, template.stdout, diff.stdout, (tmp_path / "junit.xml").read_text("utf-8")):
        assert shown.replace("\n", "").isprintable()
    assert len(ElementTree.parse(tmp_path / "junit.xml").findall(".//testcase")) >= 4
    page = loaded_dom(tmp_path / "report.html", tmp_path)
    assert "&lt;script&gt;document.title" in page and "<script" not in page and "<img" not in page
