"""What lies between FRACSEC and CHK. Each layer mirrors a value of the oracle, which alone knows the bytes."""

from __future__ import annotations

import dataclasses
from typing import Any, ClassVar

from scapy.fields import Field, PacketListField, ShortEnumField, XShortField
from scapy.packet import Packet

from gridproof_reference import c37118 as oracle
from gridproof_reference.c37118.fields import CHK_SIZE, HEAD_SIZE, LOW_24_BITS

_HEAD_FIELDS = {field.name for field in dataclasses.fields(oracle.Frame)}
# scapy keeps these two names for itself.
_RENAMED = {"name": "chnam", "payload": "part"}
_ORACLE_NAMES = {ours: theirs for theirs, ours in _RENAMED.items()}


class _Value(Field[Any, Any]):
    def i2repr(self, pkt: Packet | None, x: Any) -> str:
        return repr(x)

    def randval(self) -> Any:
        """None, so that scapy's `fuzz` leaves it alone: its random numbers would not be of the field's type."""


class _Values(_Value):
    islist = 1

    def any2i(self, pkt: Packet | None, x: Any) -> Any:
        return list(x)  # scapy would take a tuple of two numbers for a range.


class _Config(_Value):
    def any2i(self, pkt: Packet | None, x: Any) -> Any:
        return x.value() if isinstance(x, Mirror) else x

    def i2repr(self, pkt: Packet | None, x: Any) -> str:
        return "None" if x is None else ", ".join(repr(pmu.station.strip()) for pmu in x.pmus)


def _fields(mirrored: Any, *special: Any, **defaults: Any) -> list[Any]:
    """A scapy field for each of a dataclass's own, in its order."""
    given, fields = {field.name: field for field in special}, []
    for field in dataclasses.fields(mirrored):
        if not (issubclass(mirrored, oracle.Frame) and field.name in _HEAD_FIELDS):
            default = defaults.get(field.name, field.default)
            kind = _Values if isinstance(default, tuple) else _Value
            fields.append(given.pop(field.name, None) or kind(_RENAMED.get(field.name, field.name), default))
    return [*fields, *given.values()]


def _parts(name: str, layer: type[Packet]) -> PacketListField:
    return PacketListField(name, [], layer)


class Mirror(Packet):
    mirrored: ClassVar[Any]

    def value(self) -> Any:
        """As the oracle holds it."""
        names = [field.name for field in self.fields_desc if field.name != "config"]
        values = {_ORACLE_NAMES.get(name, name): _to_oracle(self.getfieldval(name)) for name in names}
        if issubclass(self.mirrored, oracle.Frame):
            head = self.underlayer
            values |= {name: int(getattr(head, name, 0) or 0) for name in ("idcode", "soc", "fraction", "time_quality")}
            values["fraction"] &= LOW_24_BITS  # As scapy cuts it; its random ones have 32 bits.
        return self.mirrored(**values)

    def self_build(self) -> bytes:
        """Only a whole body has bytes, as the form of a part depends on the rest."""
        if not issubclass(self.mirrored, oracle.Frame):
            return b""
        return oracle.encode(self.value(), self.fields.get("config"))[HEAD_SIZE:-CHK_SIZE]


class C37118Phasor(Mirror):
    mirrored = oracle.PhasorChannel
    fields_desc = _fields(mirrored, name="")


class C37118Phasor3(Mirror):
    mirrored = oracle.PhasorChannel3
    fields_desc = _fields(mirrored, name="")


class C37118Analog(Mirror):
    mirrored = oracle.AnalogChannel
    fields_desc = _fields(mirrored, name="")


class C37118Analog3(Mirror):
    mirrored = oracle.AnalogChannel3
    fields_desc = _fields(mirrored, name="")


class C37118Digital(Mirror):
    mirrored = oracle.DigitalWord
    fields_desc = _fields(mirrored, XShortField("normal", 0), XShortField("valid", 0xFFFF), names=("",) * 16)


class C37118Pmu(Mirror):
    mirrored = oracle.PmuConfig
    fields_desc = _fields(
        mirrored,
        _parts("phasors", C37118Phasor),
        _parts("analogs", C37118Analog),
        _parts("digitals", C37118Digital),
        station="",
        idcode=1,
    )


class C37118Pmu3(Mirror):
    mirrored = oracle.PmuConfig3
    fields_desc = _fields(
        mirrored,
        _parts("phasors", C37118Phasor3),
        _parts("analogs", C37118Analog3),
        _parts("digitals", C37118Digital),
        station="",
        idcode=1,
    )


class C37118Block(Mirror):
    mirrored = oracle.DataBlock
    fields_desc = _fields(mirrored, XShortField("stat", 0))


class C37118Data(Mirror):
    mirrored = oracle.DataFrame
    fields_desc = _fields(mirrored, _parts("blocks", C37118Block), _Config("config", None))

    def measurements(self) -> oracle.Measurements:
        """In engineering units."""
        return oracle.scale(self.value(), self.config)


class C37118Header(Mirror):
    mirrored = oracle.HeaderFrame
    fields_desc = _fields(mirrored, text="")


class C37118Command(Mirror):
    mirrored = oracle.CommandFrame
    fields_desc = _fields(
        mirrored,
        ShortEnumField("cmd", oracle.Command.SEND_CFG2.value, {each.value: each.name for each in oracle.Command}),
    )


class C37118Config1(Mirror):
    mirrored = oracle.Config1Frame
    fields_desc = _fields(mirrored, _parts("pmus", C37118Pmu), data_rate=30)


class C37118Config2(Mirror):
    mirrored = oracle.Config2Frame
    fields_desc = _fields(mirrored, _parts("pmus", C37118Pmu), data_rate=30)


class C37118Config3(Mirror):
    mirrored = oracle.Config3Frame
    fields_desc = _fields(mirrored, _parts("pmus", C37118Pmu3), data_rate=30)


class C37118Fragment(Mirror):
    mirrored = oracle.Config3Fragment
    fields_desc = _fields(mirrored, cont_idx=1, payload=b"")


LAYERS: dict[Any, Any] = {layer.mirrored: layer for layer in Mirror.__subclasses__()}


def layer_of(value: Any, **more: Any) -> Any:
    """The oracle's value, as layers."""
    if isinstance(value, tuple):
        return [layer_of(each) if type(each) in LAYERS else each for each in value]
    if (layer := LAYERS.get(type(value))) is None:
        return value
    names = [field.name for field in layer.fields_desc if field.name not in more]
    return layer(**{name: layer_of(getattr(value, _ORACLE_NAMES.get(name, name))) for name in names}, **more)


def _to_oracle(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_to_oracle, value))
    return value.value() if isinstance(value, Mirror) else value
