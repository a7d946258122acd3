"""New sound to folders that `asr.corpus` reads: the takes that a user records, and saved detections."""

from asr.recording.cutting import SavedTake, split_recording
from asr.recording.detections import Decision, DetectionStore, RecentSound, saved_clips
from asr.recording.guided import GuidedRecording, missing_takes
from asr.recording.store import TakeStore

__all__ = [
    "Decision",
    "DetectionStore",
    "GuidedRecording",
    "RecentSound",
    "SavedTake",
    "TakeStore",
    "missing_takes",
    "saved_clips",
    "split_recording",
]
