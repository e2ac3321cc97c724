import subprocess
import sys

# In a process of its own, since other tests compile kernels too.
PROGRAM = """
import sys
import numpy as np
from numba.core.dispatcher import Dispatcher
from app.live.warm_up import MuscleLayout, Pipeline, Preview, Processing, warm_up

def compiled():
    found = [one for name, module in list(sys.modules.items()) if name[:4] == "dsp." for one in vars(module).values()]
    return {(one.__name__, kinds) for one in found if isinstance(one, Dispatcher) for kinds in one.signatures}

warm_up()
before, t = compiled(), np.arange(12_000)[:, None]
samples = np.random.default_rng(0).normal(0, 20, (len(t), 64)) * (1 + 20 * (t % 3000 > 2500)) + 900 * (t % 800 < 20)
pairs = [MuscleLayout(str(n), np.array([[n]])) for n in range(64)]
grid = np.arange(64).reshape(8, 8)
for muscles in (pairs[:1], pairs, [MuscleLayout("", grid, spacing_mm=8)], [MuscleLayout("", grid, "double")]):
    pipeline = Pipeline(muscles, 1000, np.ones(64), np.zeros(64), Processing())
    preview = Preview(pipeline.epoch_builder)
    for n, block in enumerate(np.split(samples.astype(np.int32), 24)):
        pipeline.calibrating, lost = n in (3, 4), 1500 if n == 20 else 0
        pipeline.push(block, lost)
        preview.update(len(block), lost)
    pipeline.finish()
print(compiled() - before)
"""


def test_no_kernel_is_left_to_compile_while_samples_flow():
    assert subprocess.check_output([sys.executable, "-c", PROGRAM], text=True).strip() == "set()"
