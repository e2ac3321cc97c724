import io
from html.parser import HTMLParser

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import colormaps
from matplotlib.figure import Figure
from pypdf import PdfReader

from app.errors import Cancelled, UserError
from app.report.document import Document, Facts, Heading, Plot, Table, Text
from app.report.html_page import html_bytes
from app.report.map_plot import MapPanel, map_plots
from app.report.pdf import pdf_bytes
from app.report.saving import save_document

TYPED = ["<b>bold</b> & <img src='x'>", "$\\frac$ &amp;", "Zoë Жук Ελένη", "斜方肌", "승모근", "שלום"]


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.text += data


def everywhere(text):
    return Document(text, text, [Heading(text), Text(text), Facts([(text, text)]), Table([text], [[text]])])


def pdf_text(document):
    return " ".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf_bytes(document, []))).pages)


@pytest.mark.parametrize("text", TYPED)
def test_what_a_user_typed_can_be_selected_in_the_pdf(text):
    assert "".join(pdf_text(everywhere(text)).split()).count("".join(text.split())) == 8


def test_a_character_that_no_font_has_is_written_as_its_number():
    assert "[U+10FFFD]" in pdf_text(everywhere("\U0010fffd"))


@given(st.text(max_size=30) | st.sampled_from([*TYPED, "</title><script>", '"><a href="', "\ud800"]))
def test_no_text_adds_an_element_to_the_page(text):
    page = Page(html_bytes(everywhere(text), []))
    assert page.tags == Page(html_bytes(everywhere("plain"), [])).tags
    assert text in page.text or not text.isprintable()


def test_text_longer_than_a_page_is_all_there():
    long = "word " * 2500 + "x" * 400 + " END"
    text = pdf_text(Document("T", "", [Facts([("Task", long)]), Table(["Time", "Note"], [["0:01", long]])]))
    assert (text.count("word"), text.count("END")) == (5000, 2)


def test_maps_share_one_scale_and_marks_sit_where_they_belong():
    weak = MapPanel("weak", np.full((4, 3), 10.0), centroid=(1, 2), bad_electrodes=np.array([[2.5, 0]]))
    (plot,) = map_plots("maps", [weak, MapPanel("strong", np.full((4, 3), 40.0))], "RMS", "")
    plot.draw(figure := Figure())
    images = [axes.images[0] for axes in figure.axes[:2]]
    assert [image.get_clim() for image in images] == [(0, 40)] * 2
    assert images[0].to_rgba(10.0) == colormaps["viridis"](0.25)
    assert [line.get_xydata().tolist() for line in figure.axes[0].lines] == [[[3, 2]], [[1, 3.5]]]


@pytest.fixture
def plotted():
    return Document("T", "", [Plot("../a b", lambda figure: figure.subplots().set_title("$\\frac$ 斜"), 1)])


def test_figures_are_saved_beside_the_report_and_never_overwritten(plotted, tmp_path):
    save_document(plotted, tmp_path / "a.html", lambda share: None, tmp_path / "figures")
    png, svg = sorted((tmp_path / "figures").iterdir())
    assert (png.name, png.read_bytes()[:4]) == ("01-a-b.png", b"\x89PNG")
    assert "$\\frac$ 斜" in svg.read_text("utf-8")
    png.unlink()
    with pytest.raises(UserError, match=r"01-a-b\.svg already exists"):
        save_document(plotted, tmp_path / "b.html", lambda share: None, tmp_path / "figures")
    assert sorted(path.name for path in tmp_path.rglob("*.*")) == ["01-a-b.svg", "a.html"]


def test_cancelling_leaves_nothing(plotted, tmp_path):
    def progress(share):
        if share > 0.9:
            raise Cancelled

    with pytest.raises(Cancelled):
        save_document(plotted, tmp_path / "a.pdf", progress, tmp_path / "figures")
    assert not list(tmp_path.iterdir())


def test_a_wide_table_wraps_its_phrases_and_never_its_numbers():
    headings = ["Task", "Measured", "Left out", "RMS", "Mean", "Static", "Median", "Peak", "Rest", "Gaps", "Sustained"]
    levels = ["14.0, above advised", "12.1, above advised", "56.6, above advised"]
    table = Table(
        headings, [["lifting (heaviest)", "1:09", "0:01", "78.2", "10.3", *levels, "18.6", "13.9", "87, high"]]
    )
    words = PdfReader(io.BytesIO(pdf_bytes(Document("Wide", "", [table]), []))).pages[0].extract_text().split()
    assert {"Measured", "Sustained", "0:01", "78.2", "13.9"} <= set(words)
