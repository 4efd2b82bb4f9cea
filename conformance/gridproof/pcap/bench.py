"""One sender in a capture, whatever its protocol."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property

from gridproof.core.record import Device
from gridproof.targets.files import FileBench


class CaptureBench(FileBench):
    file_conclusions: Mapping[str, str] = {}
    """What was left out of the whole file. It stands beside the verdict of each sender."""

    @abstractmethod
    def describe_sender(self) -> Device: ...

    def describe(self) -> Device:
        return self._device

    @cached_property
    def _device(self) -> Device:
        device = self.describe_sender()
        device.conclusions.update(self.file_conclusions)
        return device
