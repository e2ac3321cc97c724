"""Notes on channels whose names are as long as OT Bioelettronica's."""

import numpy as np
import pandas as pd

from drivers.files import FileOptions, open_array
from drivers.picking import listed
from tests.signals import emg

ELECTRODE = "Vastus Lateralis - AUX 3 (Channel 1->1) - GR08MM1305 ({})"


def test_a_long_name_keeps_its_muscle_and_its_number():
    assert listed([ELECTRODE.format(20)]) == "Vastus Lateralis - AUX … GR08MM1305 (20)"
    assert listed([ELECTRODE.format(n) for n in range(1, 65)]).count("Vastus") == 2


def test_names_that_would_fill_lines_give_way_to_numbers():
    others = {
        f"Force {n} from the decomposition of Vastus Lateralis, take {n}": np.sin(np.arange(2000) / 99)
        for n in range(6)
    }
    table = pd.DataFrame({"biceps": emg(2, 1, 100, 1000)[:, 0], **others})
    with open_array(table, FileOptions(1000, "uV")) as recording:
        assert "Left out as not EMG: channels 2 to 7." in " ".join(recording.streams[0].info.notes)
