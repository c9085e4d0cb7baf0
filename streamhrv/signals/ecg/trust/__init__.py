"""The one judgement of what the signal is fit for, which every later stage obeys."""

from streamhrv.signals.ecg.trust.judge import TrustJudge as TrustJudge
