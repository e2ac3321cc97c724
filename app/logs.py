"""The log file that a user can attach to a bug report."""

import logging
import platform
from logging.handlers import RotatingFileHandler

from app import __version__
from app.folders import log_file


def start_logging() -> logging.Logger:
    root, log = logging.getLogger(), logging.getLogger("app")
    if not root.handlers:
        try:
            log_file().parent.mkdir(parents=True, exist_ok=True)
            handler: logging.Handler = RotatingFileHandler(
                log_file(), maxBytes=1 << 20, backupCount=2, encoding="utf-8"
            )
        except OSError:
            handler = logging.NullHandler()
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(threadName)s %(name)s: %(message)s"))
        root.addHandler(handler)
        logging.raiseExceptions = False
        logging.captureWarnings(True)
        for package in ("app", "drivers"):
            logging.getLogger(package).setLevel(logging.INFO)
        log.info("myowatch %s, Python %s, %s", __version__, platform.python_version(), platform.platform())
    return log
