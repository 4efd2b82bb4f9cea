"""Drivers for test sets that speak SCPI. None has been tried on hardware."""

from gridproof.accuracy.instruments.driver import Driver
from gridproof.accuracy.instruments.fluke import Fluke6100
from gridproof.accuracy.instruments.keysight import Keysight33500

DRIVERS: dict[str, type[Driver]] = {
    "keysight-33500": Keysight33500,
    "keysight-33600": Keysight33500,
    "fluke-6100b": Fluke6100,
    "fluke-6105a": Fluke6100,
}
