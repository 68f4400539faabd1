"""The edits, one a file. To add one, write its file and list it here."""

from ..parameters import Items
from .constraints import Constraints

EDITS = Items("edit", (Constraints,))
