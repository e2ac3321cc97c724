import time

from PySide6.QtCore import QObject

from app.gui.common.background import Job, end_jobs


def test_work_in_the_background_has_stopped_before_the_program_ends():
    parent, stopped = QObject(), []

    def work(progress):
        try:
            while True:
                time.sleep(0.05)
                progress(0.5)
        finally:
            stopped.append(True)

    Job(parent, work, lambda result: None, lambda error: None)
    end_jobs()
    assert stopped
