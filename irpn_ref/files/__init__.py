"""Reading data sets, vectors and groups, and writing files whole."""

from irpn_ref.files.dataset import read_dataset
from irpn_ref.files.groups import read_groups
from irpn_ref.files.libsvm import read_libsvm
from irpn_ref.files.output import write_whole
from irpn_ref.files.samples import Dataset
from irpn_ref.files.source import open_text
from irpn_ref.files.vectors import read_vector, write_vector

__all__ = [
    "Dataset",
    "open_text",
    "read_dataset",
    "read_groups",
    "read_libsvm",
    "read_vector",
    "write_vector",
    "write_whole",
]
