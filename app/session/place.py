"""Where a recording stands in its appointment."""

from pydantic import BaseModel


class PlaceInAppointment(BaseModel, frozen=True):
    """Recordings of one appointment share `id` and `began`. `start_s` counts from when the appointment began."""

    id: str
    began: str
    start_s: float
