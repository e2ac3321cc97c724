"""The judgement of each second is in dsp.judgement."""

from dsp.judgement import Judgement

__all__ = ["Judgement"]
