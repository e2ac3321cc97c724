import numpy as np

from dsp.layout import MuscleLayout
from dsp.pipeline import Pipeline
from dsp.preview import Preview
from dsp.settings import Processing


def test_traces_end_now_show_gaps_and_never_change_once_handed_out():
    pipeline = Pipeline(
        [MuscleLayout("", np.arange(4).reshape(2, 2))], 100, np.ones(4), np.zeros(4), Processing(mains="off")
    )
    builder, random = pipeline.epoch_builder, np.random.default_rng(0)
    preview, whole, handed = Preview(builder), np.full(500, np.nan), []
    for block in range(70):
        lost = {30: 50, 50: 1000}.get(block, 0)
        if block == 40:
            preview.show_pixel(0, 1)
            whole[:] = np.nan
        pipeline.push(random.normal(0, 50, (25, 4)), lost)
        preview.update(25, lost)
        stop = builder.conditioner.filled or builder.length
        added = builder.conditioner.filtered[stop - 25 : stop].copy()
        builder.electrodes.repair(added)
        whole = np.concatenate([whole, np.full(lost, np.nan), added[:, preview.shown_pixels[0]]])
        handed.append((preview.traces(), whole[-500:].copy()))
    for traces, expected in handed:
        np.testing.assert_array_equal(traces[:, 0], expected)
