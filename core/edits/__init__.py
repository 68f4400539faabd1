"""The edits, one a file. To add one, write its file and list it in `EDITS`.

`edit.py` has the base classes, `stack.py` runs a list of edits and `recipe.py` stores one as JSON.
"""

from ..schema.parameters import Items
from .blend import Blend
from .constraints.edit import Constraints
from .contacts import Contacts
from .displacement import Displacement
from .eq import Equaliser
from .fix_intersections import FixIntersections
from .follow_through import FollowThrough
from .foot_lock import FootLock
from .join import Join
from .loop import Loop
from .mirror import Mirror
from .path import Path
from .physics import Physics
from .retime import Retime
from .root_motion import RootMotion
from .sequence import Sequence
from .synthesis.edit import Synthesis
from .timewarp import Timewarp
from .waveshape import Waveshape

EDITS = Items(
    "edit",
    (
        Constraints,
        Displacement,
        Equaliser,
        Waveshape,
        Retime,
        Timewarp,
        Blend,
        Join,
        Loop,
        Path,
        FootLock,
        Contacts,
        RootMotion,
        Physics,
        Synthesis,
        FixIntersections,
        Mirror,
        Sequence,
        FollowThrough,
    ),
)
