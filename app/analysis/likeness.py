"""Whether two muscles' signals were picked up alike. If not, that alone can make their figures differ severalfold."""

from app.analysis.analysis import AnalysedMuscle


def pick_up(muscle: AnalysedMuscle) -> str:
    """Such as "a monopolar grid"."""
    if muscle.layout.is_grid:
        montage = muscle.setup.montage
        return "a monopolar grid" if montage == "monopolar" else f"a grid's {montage} differentials"
    return "one pair of electrodes"


def unlike_pick_ups(first: AnalysedMuscle, second: AnalysedMuscle) -> str:
    """Such as "a monopolar grid against one pair of electrodes"; empty if they are alike."""
    if pick_up(first) != pick_up(second):
        return f"{pick_up(first)} against {pick_up(second)}"
    one, other = first.layout.spacing_mm, second.layout.spacing_mm
    if first.layout.is_grid and first.setup.montage != "monopolar" and one and other and one != other:
        return f"differentials over {one:g} mm against {other:g} mm"
    return ""
