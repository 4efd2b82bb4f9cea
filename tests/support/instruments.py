"""Instruments on loopback that turn SCPI into the waveform at emulated PMUs. They share no code with the drivers."""

import contextlib
import math
import re
import socket
import socketserver
import threading
import time

import numpy as np
from scipy import ndimage

from gridproof.core.clock import Clock
from gridproof.formats.c37118.emulator.pmu.launch import Options, launch
from gridproof.formats.c37118.emulator.pmu.settings import Settings

ORIGIN = int(time.time())
NUMBER = r"([-+.\de]+)"


def now():
    return time.time() - ORIGIN


class Wire:
    """One output's waveform through time, with `rated` rms as 1 per unit."""

    def __init__(self, rated):
        self.rated, self.history = rated, [(-math.inf, np.zeros_like)]

    def carry(self, wave):
        self.history = [*self.history[-200:], (now(), wave)]

    def at(self, seconds):
        values, left = np.zeros_like(seconds), np.ones(len(seconds), bool)
        for since, wave in reversed(self.history):
            if (own := left & (seconds >= since)).any():
                values[own] = wave(seconds[own])
                left &= ~own
            if not left[0]:
                break
        return values


class Terminals:
    currents_differ = True

    def __init__(self, wires):
        self.wires = wires

    def sample(self, soc, seconds, currents):
        seconds = seconds + (soc - ORIGIN)
        wires = [self.wires.get("VI"[currents] + phase) for phase in "ABC"]
        return np.array([wire.at(seconds) / wire.rated if wire else 0 * seconds for wire in wires])


@contextlib.contextmanager
def pmu_on(wires, rate=60, **options):
    """Yields the URL of an emulated PMU whose inputs are these wires."""
    launched = launch(Options(**options), Settings(rate=rate), Clock())
    launched.pmu.terminals = Terminals(wires)
    with launched.server.serving(launched.pmu):
        yield launched.url


class Instrument:
    def __init__(self):
        self.heard, self.errors = [], []
        self.rewrite = lambda command: command
        """Stands for a driver that sends something else."""
        self.reset()

    def hear(self, command, block):
        self.heard.append(command)
        command = self.rewrite(command)
        if command == "SYST:ERR?":
            return self.errors.pop(0) if self.errors else '+0,"No error"'
        if command in ("*IDN?", "*OPC?"):
            return "1" if command == "*OPC?" else f"Loopback,{type(self).__name__},0,0"
        try:
            common = {"*CLS": self.errors.clear, "*RST": self.reset}
            return common[command]() if command in common else self.obey(command, block)
        except KeyError:
            self.errors.append('-113,"Undefined header"')
        except ValueError:
            self.errors.append('-222,"Data out of range"')
        return None

    @contextlib.contextmanager
    def serving(self):
        instrument = self

        class Handler(socketserver.StreamRequestHandler):
            def handle(self):
                with contextlib.suppress(OSError):
                    while line := self.rfile.readline():
                        if hasattr(socket, "TCP_QUICKACK"):
                            self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
                        block = None
                        if head := re.match(rb"([^#]*,)#(\d)", line):
                            start = head.end() + int(head[2])
                            size = int(line[head.end() : start])
                            block = (line[start:] + self.rfile.read(size + 1 - len(line[start:])))[:size]
                            line = head[1]
                        if (reply := instrument.hear(line.decode().strip(), block)) is not None:
                            self.wfile.write(f"{reply}\n".encode())

        with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
            server.daemon_threads = True
            self.address = f"TCPIP::127.0.0.1::{server.server_address[1]}::SOCKET"
            threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
            try:
                yield self
            finally:
                server.shutdown()


class Generator(Instrument):
    """A Keysight 33500 into open inputs, with 1 PPS on its trigger. Left to its own clock, it is 40 ppm fast."""

    def __init__(self, *wires, delay_s=0):
        self.wires, self.delay_s = wires, delay_s
        super().__init__()

    def reset(self):
        settings = {"OUTP": "OFF", "OUTP:LOAD": "50", "TRIG:SOUR": "IMM", "TRIG:SLOP": "POS", "SOUR:FUNC": "SIN"}
        settings |= {"SOUR:FREQ": "1000", "SOUR:VOLT": "0.1", "SOUR:VOLT:UNIT": "VPP", "SOUR:FUNC:ARB": ""}
        settings |= {"SOUR:BURS:MODE": "TRIG", "SOUR:BURS:NCYC": "1", "SOUR:BURS:STAT": "OFF", "SOUR:BURS:PHAS": "0"}
        settings |= {"SOUR:FUNC:ARB:SRAT": "40000", "SOUR:FUNC:ARB:FILT": "STEP"}
        self.channels = [settings | {"memory": {}, "armed": 0} for _ in self.wires]
        self.locked = False

    @property
    def on(self):
        return any(channel["OUTP"] == "ON" for channel in self.channels)

    def obey(self, command, block):
        root, n, rest, value = re.fullmatch(r"([A-Z]*)([12]?)(\S*) ?(.*)", command).groups()
        index, header = int(n or 1) - 1, root + rest
        if index >= len(self.channels):
            raise KeyError(command)
        channel = self.channels[index]
        if header == "ROSC:SOUR":
            self.locked = value == "EXT"
        elif header == "SOUR:DATA:VOL:CLE":
            channel["memory"] = {}
        elif header == "SOUR:DATA:ARB:DAC":
            name, _, text = value.partition(",")
            codes = np.frombuffer(block, ">i2") if block else np.array(text.split(","), int)
            if name in channel["memory"] or not 8 <= len(codes) <= 1e6 or np.abs(codes).max() > 32767:
                raise ValueError(command)
            channel["memory"][name] = codes / 32767
        elif header not in channel:
            raise KeyError(header)
        elif header == "SOUR:VOLT" and not 0 < float(value) <= 20:
            raise ValueError(command)
        else:
            channel[header] = value
        if header == "SOUR:BURS:STAT":
            channel["armed"] = now()
        self.wires[index].carry(self.wave(dict(channel)) if channel["OUTP"] == "ON" else np.zeros_like)

    def wave(self, channel):
        peak = float(channel["SOUR:VOLT"]) * {"VPP": 0.5, "VRMS": 2**0.5}[channel["SOUR:VOLT:UNIT"]]
        peak *= 1 if channel["OUTP:LOAD"] == "INF" else 2
        bursts = channel["SOUR:BURS:STAT"] == "ON" and channel["SOUR:BURS:MODE"] == "TRIG"
        start = channel["armed"]
        if bursts and channel["TRIG:SOUR"] == "EXT":
            start = math.ceil(start) + (0 if channel["TRIG:SLOP"] == "POS" else 0.001)
        speed, turns = 1 if self.locked else 1 + 40e-6, float(channel["SOUR:BURS:PHAS"]) / 360
        if channel["SOUR:FUNC"] == "SIN":
            hz = float(channel["SOUR:FREQ"])

            def shape(cycles):
                return np.sin(2 * np.pi * cycles)
        else:
            samples = channel["memory"][channel["SOUR:FUNC:ARB"]]
            hz = float(channel["SOUR:FUNC:ARB:SRAT"]) / len(samples)
            order = 3 if channel["SOUR:FUNC:ARB:FILT"] == "NORM" else 0
            knots = ndimage.spline_filter1d(samples, 3, mode="grid-wrap") if order else samples

            def shape(cycles):
                places = [cycles % 1 * len(samples)]
                return ndimage.map_coordinates(knots, places, order=order, mode="grid-wrap", prefilter=False)

        most = float(channel["SOUR:BURS:NCYC"]) if bursts else math.inf
        return lambda seconds: peak * shape(turns + np.clip((seconds - start - self.delay_s) * speed * hz, 0, most))


class PowerStandard(Instrument):
    """A Fluke 6105A with a unit for each phase that has a wire. Its phase is arbitrary, and it is 20 ppm fast."""

    def __init__(self, wires):
        self.wires, self.highest = wires, dict.fromkeys(wires, 0)
        """The highest peak that each output could have reached, at any moment."""
        super().__init__()

    def reset(self):
        self.on, self.hz, self.since, self.turns, self.absolute = False, 50, now(), 0.3183, set()
        blank = {"top": 0, "STAT": "OFF", "MHAR:STAT": "OFF", "IHAR:STAT": "OFF", "tone": (0, 0)}
        self.channels = {kind + phase: blank | {"harmonics": {1: (0, 0)}} for kind in "VI" for phase in "ABC"}

    def obey(self, command, block):
        if found := re.fullmatch(r"SOUR:PHAS([123]):FITT\?", command):
            return str(int(any(name[1] == "ABC"[int(found[1]) - 1] for name in self.wires)))
        if found := re.fullmatch(r"SOUR:PHAS([123]):(VOLT|CURR):(.*)", command):
            self.set(self.channels["VI"[found[2] == "CURR"] + "ABC"[int(found[1]) - 1]], found[3])
        elif found := re.fullmatch(r"UNIT:MHAR:(VOLT|CURR) ABS", command):
            self.absolute.add("VI"[found[1] == "CURR"])
        elif found := re.fullmatch(f"SOUR:FREQ {NUMBER}", command):
            moment = now()
            self.turns += (moment - self.since) * self.hz
            self.since, self.hz = moment, float(found[1]) * (1 + 20e-6)
        elif command != "OUTP:SENS 0":
            self.on = {"OUTP:STAT ON": True, "OUTP:STAT OFF": False}[command]
        for name, wire in self.wires.items():
            live = self.on and self.channels[name]["STAT"] == "ON" and name[0] in self.absolute
            wire.carry(self.wave(name) if live else np.zeros_like)
        return None

    def set(self, channel, command):
        if found := re.fullmatch(f"RANG {NUMBER},{NUMBER}", command):
            channel["top"] = float(found[2])
        elif found := re.fullmatch(rf"MHAR:HARM(\d+) {NUMBER},{NUMBER}", command):
            if int(found[1]) > 100 or float(found[2]) > channel["top"]:
                raise ValueError(command)
            channel["harmonics"] = channel["harmonics"] | {int(found[1]): (float(found[2]), float(found[3]))}
        elif found := re.fullmatch(f"IHAR:SIGN1 ON,{NUMBER},{NUMBER}", command):
            if float(found[1]) > 0.3 * channel["top"] or not 16 <= float(found[2]) <= 9000:
                raise ValueError(command)
            channel["tone"] = float(found[1]), float(found[2])
        elif found := re.fullmatch("((?:[MI]HAR:)?STAT) (ON|OFF)", command):
            channel[found[1]] = found[2]
        elif command == "MHAR:CLE":
            channel["harmonics"] = {1: channel["harmonics"][1]}
        else:
            raise KeyError(command)

    def wave(self, name):
        channel, hz, since, turns = self.channels[name], self.hz, self.since, self.turns
        size, degrees = channel["harmonics"][1]
        degrees += self.channels["V" + name[1]]["harmonics"][1][1] if name[0] == "I" else 0
        harmonics = (channel["harmonics"] if channel["MHAR:STAT"] == "ON" else {}) | {1: (size, 0)}
        tone, tone_hz = channel["tone"] if channel["IHAR:STAT"] == "ON" else (0, 0)
        self.highest[name] = max(self.highest[name], 2**0.5 * (tone + sum(rms for rms, _ in harmonics.values())))

        def wave(seconds):
            angle = 2 * np.pi * (turns + hz * (seconds - since)) + np.radians(degrees)
            total = sum(rms * np.sin(order * angle + np.radians(own)) for order, (rms, own) in harmonics.items())
            return 2**0.5 * (total + tone * np.sin(2 * np.pi * tone_hz * seconds + np.radians(degrees)))

        return wave
