"""Forward error correction and coded modulation at multi-Gbit/s.

>>> import gigafec, numpy as np
>>> mode = gigafec.Mode("wifi-1944-1/2")
>>> bits = np.random.default_rng(1).integers(0, 2, (100, mode.payload_bits))
>>> result = mode.decode(gigafec.awgn(mode.encode(bits), snr_db=3))
>>> bool(result.ok.all()), np.array_equal(result.payload, bits)
(True, True)
"""

from . import dvb, nr
from ._c import OK as _OK
from ._c import lib as _lib
from ._calls import names as _names
from ._channel import awgn
from ._mode import Mode
from ._options import Options
from ._result import Result
from ._simulation import Point, simulate
from ._stream import Frame, Receiver, transmit

__all__ = [
    "Frame",
    "Mode",
    "Options",
    "Point",
    "Receiver",
    "Result",
    "awgn",
    "backends",
    "dvb",
    "modes",
    "nr",
    "simulate",
    "stream_modes",
    "transmit",
]
__version__: str = _lib.gfec_version().decode()


def modes() -> list[str]:
    """Each built-in Mode, and an example of each family that takes keys."""
    return _names(_lib.gfec_mode_list)


def stream_modes() -> list[str]:
    """The modes of Receiver and transmit."""
    return _names(_lib.gfec_stream_list)


def backends() -> list[str]:
    """The back ends that are usable on this machine."""
    known = _names(_lib.gfec_backend_name)
    return [name for name in known if _lib.gfec_backend_select(name.encode(), None, None) == _OK]
