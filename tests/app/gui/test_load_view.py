from app.analysis.inputs import analyse_input
from app.analysis.offline import AnalysisOptions, prepare
from app.gui.review.panels import PanelsView
from app.review import Review
from app.review.playhead import Playhead
from tests.app.analysis.shifts import shift


def test_each_tab_shows_its_measure_even_from_stored_epochs(qtbot, until, tmp_path):
    path = shift(tmp_path / "shift.h5")
    review = Review(path)
    review.analysis = prepare(review.recording, AnalysisOptions())
    review.analysis.finish()
    review.analysis.restore(review.recording.streams[0], analyse_input(path).analysis.muscles[0].series)
    view = PanelsView(Playhead())
    qtbot.addWidget(view)
    view.resize(1200, 500)
    view.show()
    view.show_review(review, 0)
    for n, words in enumerate(("The median load was 4", "3–7 % MVC", "“lifting”", "contractions, ", "neck and arm")):
        view.tabs.setCurrentIndex(n)
        until(lambda words=words: words in view.view.lead.text() and not view.view.plot.image.isNull())
    review.close()
