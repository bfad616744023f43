"""What followed each detector's signals, when the history is replayed as it was known."""

from exuberance.track.record import track_record
from exuberance.track.result import TrackRecord

__all__ = ["TrackRecord", "track_record"]
