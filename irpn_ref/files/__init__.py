"""Reading data sets, vectors and groups, and writing files whole."""

from irpn_ref.files.libsvm import read_libsvm
from irpn_ref.files.output import write_whole
from irpn_ref.files.source import open_text

__all__ = ["open_text", "read_libsvm", "write_whole"]
