"""Reads a bone's name for its side and its part of the body, in the common conventions or in plain words."""

import re
import unicodedata
from typing import NamedTuple

from ..kinematics.skeleton import Skeleton

# The first part whose words match wins, so "LeftHandThumb1" is a thumb, and "hair_leg" is no leg.
# A space between words is optional.
_PART_WORDS = {
    "ornament": "hair|skirt|coat|cape|cloak|cloth|dress|sleeve|ribbon|belt|armou?r|weapon|sword|shield|prop|slot|socket"
    "|ear|horn|antenna|whisker|mane|feather|fin|sec|ponytail|twin tail|髪|スカート|袖|耳|ネクタイ",
    "feature": "face|forehead|temple|eye|eyelid|lid|brow|jaw|chin|lip|mouth|nose|cheek|tongue|teeth|beak|breast|bust"
    "|目|おっぱい",
    "toe": "toe|toe base|ball|つま先|足先|脚趾",
    "thumb": "thumb|finger 0|親指|拇指",
    "index": "index|pointer|人指|人差指|食指",
    "little": "pinky|pinkie|little|小指",
    "ring": "ring|薬指|无名指",
    "finger": "finger|carpal|metacarpal|in hand",
    "tail": "tail|尻尾|しっぽ|尾",
    "wrist": "wrist|手首|手腕",
    "ankle": "ankle|hock|horse link|足首",
    "collar": "clavicle|clav|collar|collar bone|scapula|肩",
    "forearm": "fore arm|low(er)? arm|arm low(er)?|elbow|radius|ひじ|肘|前腕|小臂",
    "upper arm": "up(per)? arm|arm up(per)?|shldr|humerus|bicep|腕|大臂",
    "shin": "shin|calf|knee|low(er)? leg|leg low(er)?|tibia|ひざ|膝|小腿",
    "thigh": "thigh|up(per)? leg|leg up(per)?|femur|足|太もも|大腿",
    "hand": "hand|palm|手",
    "foot": "foot|feet|paw|hoof|脚",
    "wing": "wing|翼|羽",
    "shoulder": "shoulder",
    "arm": "arm",
    "leg": "leg",
    "hip": "hip|hip joint|pelvis|buttock|下半身|腰",
    "head": "head|skull|頭|头",
    "neck": "neck|首|颈",
    "spine": "spine|chest|torso|abdomen|waist|thorax|belly|stomach|上半身",
    "middle": "middle|mid|中指",
}
_TWIST_WORDS = "twist|roll|捩"
_END_WORDS = "end|tip|nub|leaf|top|site|先$"
_HELPER_WORDS = "ik|fk|pole|target|ctrl|ctl|control|mch|org|drv|tweak|helper|dummy|shadow|footsteps|wgt|vis"
_SIDE_WORDS = {
    "left": "l|left|lft|lt|lf|lh|fl|hl|bl|ml|rl|左|gauche|links|izq|izquierd[ao]",
    "right": "r|right|rgt|rt|rf|rh|fr|hr|br|mr|rr|右|droite?|rechts|der|derech[ao]",
}
_QUARTERS = re.compile("[fhbmr][lr]|[lr][fh]")  # front left, left hind and so on
# Words end at a change of case, at a digit, or at anything that is no letter.
_TOKEN = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[左右]|[^\W\d_A-Za-z左右]+")
_RUN_TOGETHER = re.compile(r"\b(left|right|front|back|rear|hind)(?=[a-z]{3})|(?<=[a-z]{3})(left|right)\b")
_MIN_CONSISTENT_NAMES = 0.5  # of the names that have an opposite


class NameClues(NamedTuple):
    """What a name suggests. `part` is a key of `_PART_WORDS`. It and `side` are "" where the name does not say."""

    part: str = ""
    side: str = ""
    stem: str = ""  # the name without its side, which a left and a right bone share
    is_twist: bool = False
    is_end: bool = False  # marks the end of its parent, as "HeadTop_End" does
    is_helper: bool = False
    is_deforming: bool = False  # marked as such, as Rigify's "DEF-" does

    @property
    def is_extra(self) -> bool:
        """Whether it is hair, clothing, a prop, a jaw or such, which is neither limb nor trunk."""
        return self.part in ("ornament", "feature")


def _pattern(words: str) -> re.Pattern[str]:
    """Matches any of the words whole, or in the plural. Chinese and Japanese words match anywhere."""
    options = (rf"\b{word.replace(' ', ' ?')}s?\b" if word.isascii() else word for word in words.split("|"))
    return re.compile("|".join(options))


_PARTS = {part: _pattern(words) for part, words in _PART_WORDS.items()}
_SIDES = {side: re.compile(words) for side, words in _SIDE_WORDS.items()}
_TWIST, _END, _HELPER, _DEFORMING = map(_pattern, (_TWIST_WORDS, _END_WORDS, _HELPER_WORDS, "def|deform"))


def read_name(name: str) -> NameClues:
    name = re.split("[:|]", unicodedata.normalize("NFKC", name))[-1]  # drops a namespace, such as "mixamorig:"
    tokens = _RUN_TOGETHER.sub(r" \1\2 ", " ".join(_TOKEN.findall(name)).lower()).split()
    if tokens and tokens[0][0] in "lr" and not _part_in(tokens[0]) and _part_in(tokens[0][1:]):  # as in "lfemur"
        tokens[:1] = tokens[0][0], tokens[0][1:]
    sides = {token: side for token in tokens for side, words in _SIDES.items() if words.fullmatch(token)}
    text = " ".join(token for token in tokens if token not in sides)
    stem = " ".join([text, *(_without_side(token) for token in sides if _QUARTERS.fullmatch(token))])
    flags = (bool(pattern.search(text)) for pattern in (_TWIST, _END, _HELPER, _DEFORMING))
    return NameClues(_part_in(text), max(sides.values()) if len(set(sides.values())) == 1 else "", stem, *flags)


def read_names(skeleton: Skeleton) -> list[NameClues]:
    """Each joint's clues. There are none if most left and right bones of one name are at unlike places in the tree."""
    names = [NameClues(), *(read_name(joint.name) for joint in skeleton.joints[1:])]
    lefts, rights = ({name.stem: joint for joint, name in enumerate(names) if name.side == side} for side in _SIDES)
    parents = [(skeleton[lefts[stem]].parent, skeleton[rights[stem]].parent) for stem in lefts if stem in rights]
    consistent = sum(names[left].stem == names[right].stem for left, right in parents)
    return names if consistent >= _MIN_CONSISTENT_NAMES * len(parents) else [NameClues()] * len(names)


def _without_side(quarter: str) -> str:
    return quarter[0] if quarter[1] in "lr" else quarter[1]


def _part_in(text: str) -> str:
    part = next((part for part, pattern in _PARTS.items() if pattern.search(text)), "")
    # "Middle" means a finger only beside a word for the hand, as in "LeftHandMiddle1", or on its own.
    return "middle" if part == "hand" and re.search(r"\bhand middle\b", text) else part
