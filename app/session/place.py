"""Where a recording stands in its appointment."""

import uuid
from datetime import datetime

from pydantic import BaseModel, Field


class PlaceInAppointment(BaseModel, frozen=True):
    """Recordings of one appointment share `id` and `began`. `start_s` counts from when the appointment began."""

    id: str = Field(default_factory=lambda: uuid.uuid4().hex)
    began: str = Field(default_factory=lambda: datetime.now().astimezone().isoformat(timespec="seconds"))
    start_s: float = 0.0
