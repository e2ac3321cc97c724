"""Opening a study."""

from pathlib import Path

from app.analysis.offline import AnalysisOptions, Progress
from app.errors import UserError
from app.study.folder import read_folder
from app.study.table import StudyTable
from app.study.tidy import read_tidy


def load_study(
    path: Path,
    choices: AnalysisOptions | None = None,
    progress: Progress = lambda share: None,
    jobs: int | None = None,
    subject: str = "",
) -> StudyTable:
    """A folder of sessions, or a tidy table in which `subject` names the subjects' column."""
    try:
        return (
            read_folder(path, choices or AnalysisOptions(), progress, jobs)
            if path.is_dir()
            else read_tidy(path, subject)
        )
    except OSError as error:
        raise UserError(
            f"Cannot open {error.filename or path}: {error.strerror}. Check the name and the folder."
        ) from error
