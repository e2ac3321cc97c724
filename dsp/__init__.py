"""Arrays in, arrays or small dataclasses out. Arrays are time × channel; the sample count is the only clock."""

import myowatch_moved  # noqa: F401
