"""Files, pipes, arrays and microphones to mono samples."""

from asr.audio.devices import Device, list_devices
from asr.audio.microphone import open_microphone
from asr.audio.quality import level_db, peak_db, take_warnings
from asr.audio.reading import AudioSource, as_audio, decode, read
from asr.audio.samples import Audio, Chunk, Samples, from_array, from_pcm, wav_bytes
from asr.audio.streams import AudioStream, Converter, stream_file, stream_pipe

__all__ = [
    "Audio",
    "AudioSource",
    "AudioStream",
    "Chunk",
    "Converter",
    "Device",
    "Samples",
    "as_audio",
    "decode",
    "from_array",
    "from_pcm",
    "level_db",
    "list_devices",
    "open_microphone",
    "peak_db",
    "read",
    "stream_file",
    "stream_pipe",
    "take_warnings",
    "wav_bytes",
]
