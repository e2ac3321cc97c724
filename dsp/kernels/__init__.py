"""What the compiled loops share: the compiler's settings, the vector type and the periodogram."""

from numba.core import event

from dsp import compiling


class _Listener(event.Listener):
    """Numba tells it of real compiling only, not of loading cached code."""

    def on_start(self, _: event.Event) -> None:
        compiling.begin()

    def on_end(self, _: event.Event) -> None:
        compiling.end()


event.register("numba:compile", _Listener())
