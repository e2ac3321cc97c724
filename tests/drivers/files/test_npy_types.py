import numpy as np
import pytest

from drivers.files import FileOptions, open_recording


@pytest.mark.parametrize("dtype", ["u1", ">i2", "<f2", ">f8", "<g", ">g"])
def test_rows_of_any_real_type_and_byte_order_are_read(tmp_path, dtype):
    samples = np.random.default_rng(0).integers(0, 200, (3000, 3)).astype(dtype)
    np.save(tmp_path / "samples.npy", samples)
    with open_recording(tmp_path / "samples.npy", FileOptions(1000, "uV")) as recording:
        np.testing.assert_array_equal(recording.streams[0].read(5, 900), samples[5:900])
        assert recording.streams[0].read(7, 7).shape == (0, 3)
