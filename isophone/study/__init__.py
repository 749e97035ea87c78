"""The study file as a typed model. Every default is stated here, once."""

from isophone.study.loading import load_study
from isophone.study.model import Study

__all__ = ["Study", "load_study"]
