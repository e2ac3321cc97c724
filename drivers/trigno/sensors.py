"""Which sensor fills which column of the stream, and with what."""

from dataclasses import dataclass

from drivers.source import Channel, Kind, SourceError
from drivers.timing.rate_meter import SPECTRA_FROM_HZ
from drivers.trigno.control import ControlPort
from drivers.trigno.rows import COLUMNS
from drivers.units import channel_in, microvolts_per

SLOTS = range(1, 17)
# Legacy, standard, IM, Avanti, Quattro and Galileo. Load cells, foot switches and EKG sensors share their port.
EMG_TYPES = ("A", "D", "L", "O", "Q", "R")


@dataclass(frozen=True)
class SensorColumn:
    """One channel of one sensor. `rate_hz` is the sensor's own, before the Control Utility resamples it."""

    label: str
    sensor_type: str
    unit: str
    rate_hz: float

    @property
    def kind(self) -> Kind:
        if microvolts_per(self.unit) is None or self.sensor_type not in EMG_TYPES:
            return "aux"
        return "emg" if self.rate_hz >= SPECTRA_FROM_HZ else "envelope"

    def channel(self) -> Channel:
        return channel_in(self.unit, self.label, kind=self.kind)

    def note(self, port_rate_hz: float) -> str:
        if self.kind == "envelope":
            return f"{self.label} sends an envelope at {self.rate_hz:.0f} Hz, so it has no MNF or MDF."
        if self.kind == "aux":
            return f"{self.label} (type {self.sensor_type}) is not known to measure EMG. If it does, set its kind."
        if abs(self.rate_hz - port_rate_hz) > 1:
            return (
                f"{self.label} samples at {self.rate_hz:.0f} Hz, and the Control Utility resamples it to "
                f"{port_rate_hz:.0f} Hz by an unpublished method. Put all sensors into one mode."
            )
        return ""


def sensor_columns(control: ControlPort) -> dict[int, SensorColumn]:
    """The channels of the sensors that are paired and switched on, by their column from 0."""
    starts = {
        slot: int(control.number(f"SENSOR {slot} STARTINDEX?", 0, COLUMNS))
        for slot in SLOTS
        if control.says(f"SENSOR {slot} PAIRED?", "YES") and control.says(f"SENSOR {slot} ACTIVE?", "YES")
    }
    # The vendor's guide counts both ways. Hardware has been seen to count from 1.
    origin = 0 if 0 in starts.values() else 1
    columns = {}
    for slot, start in starts.items():
        sensor = f"SENSOR {slot}"
        sensor_type = control.ask(f"{sensor} TYPE?").upper()
        count = int(control.number(f"{sensor} EMGCHANNELCOUNT?", 0, COLUMNS))
        for n in range(1, count + 1):
            column = start - origin + n - 1
            if column in columns or column >= COLUMNS:
                raise SourceError(f"The Trigno Control Utility gives sensor {slot} no place of its own. Pair it again.")
            columns[column] = SensorColumn(
                f"Sensor {slot}" if count == 1 else f"Sensor {slot}.{n}",
                sensor_type,
                control.ask(f"{sensor} CHANNEL {n} UNITS?"),
                control.number(f"{sensor} CHANNEL {n} RATE?", 1, 100_000),
            )
    return columns
