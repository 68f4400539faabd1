"""Finds the bone that carries each part of the body, where that is not its parent in the armature.

A generated rig hangs its deforming bones from helpers, an export may hang them from nothing, and a foot may be an IK
bone under the root. Such a part moves with the body only because its keys say so.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..kinematics.limb import Limb
from ..kinematics.skeleton import OBJECT
from ..math.arrays import TINY, Floats, angle_between, dot, norm, unit
from ..model.character import Attachment
from .evidence import Evidence
from .joint_tree import JointTree, in_space_of
from .symmetry import mirror_plane_sides


@dataclass(frozen=True)
class HierarchyTuning:
    """Lengths are fractions of the body's size, unless stated."""

    coincident: float = 0.004
    parallel: float = np.radians(8)
    tail_gap: float = 0.02  # of a bone's length; a joint this near its tail continues it
    guessed_tail_gap: float = 0.3  # likewise for a last bone, whose length an importer may have guessed
    leading_angle: float = np.radians(15)  # a bone leads to a joint that it points at so nearly,
    leading_distance: float = 0.2  # and that is no further off
    leading_weight: float = 0.3  # of that distance, against the distance to other bones
    min_carrier: float = 0.2  # the length of a part that others may hang from; a mane or a lip is shorter
    max_drift: float = 0.015  # of a joint in its carrier's space,
    drift_poses: float = 0.75  # on this fraction of the poses
    travel_drift: float = 0.1  # of a joint's travel in its parent's space, by which it may drift further
    side_probe: float = 0.02  # along a bone, where its side is judged; a collarbone starts on the centre line
    drift_weight: float = 15.0  # against the distance to the carrier
    far_from_parent: float = 0.15  # a joint that never moves is detached only if its parent is this far off,
    nearer_than_parent: float = 0.5  # and another bone is at most this fraction as far


TUNING = HierarchyTuning()


def find_parents(evidence: Evidence, stated: Mapping[int, int]) -> list[int]:
    """Each joint's parent in the body. `stated` are the user's, and win."""
    search = _CarrierSearch(evidence)
    for joint, carrier in stated.items():
        search.attach(joint, carrier)
    loose = [joint for joint in search.flesh if joint not in stated and not evidence.skeleton[joint].connected]
    unplaced = [joint for joint in loose if not search.attach_to_likeliest(joint)]
    # A bone with no skin may just have lost the bone that had it, and is then no longer a joint of the body.
    for joint in loose:
        if joint not in unplaced and not evidence.is_flesh[search.parents[joint]]:
            search.attach_to_likeliest(joint)
    search.attach_to_nearest(unplaced)
    return search.parents


class _CarrierSearch:
    def __init__(self, evidence: Evidence) -> None:
        self._evidence, self.parents = evidence, [joint.parent for joint in evidence.skeleton.joints]
        self._tree = JointTree(evidence, self.parents)
        self.flesh: list[int] = np.flatnonzero(evidence.is_flesh).tolist()
        self._heads, self._directions = evidence.rest[:, :3, 3], unit(evidence.rest[:, :3, 1])
        self._size = float(norm(np.ptp(self._heads[self.flesh or [OBJECT]], axis=0))) or 1.0
        self._bones = evidence.rest[:, :3, 1] * [[joint.length] for joint in evidence.skeleton.joints]
        # An importer can only invent the length of a bone that has neither a parent nor a child.
        alone = [joint for joint in self._tree.children[OBJECT] if not self._tree.children[joint]]
        self._bones[alone] = self._directions[alone] * TUNING.coincident * self._size

    def attach(self, joint: int, carrier: int) -> bool:
        """Make `carrier` the joint's parent, unless that would close a cycle."""
        if self._is_within(carrier, joint):
            return False
        self.parents[joint] = carrier
        return True

    def attach_to_likeliest(self, joint: int) -> bool:
        return any(self.attach(joint, carrier) for carrier in self._likely_carriers(joint))

    def _is_within(self, joint: int, top: int) -> bool:
        """In the hierarchy that has been found so far."""
        while joint not in (top, -1):
            joint = self.parents[joint]
        return joint == top

    def _likely_carriers(self, joint: int) -> Iterator[int]:
        """From the likeliest: a bone that ends at the joint, a bone that an ancestor repeats, and its ancestor."""
        evidence, tree, parent = self._evidence, self._tree, self._tree.parents[joint]
        from_mechanism = evidence.is_mechanism[parent]
        if evidence.is_flesh[parent] and self._gaps(joint)[parent] < TUNING.tail_gap and not tree.slides[joint]:
            yield parent
            return
        ancestors = list(tree.ancestors(joint))[:-1]
        by_ancestor = [(above, self._stand_ins(above, joint)) for above in ancestors]
        on_ancestors = [carrier for _, carriers in by_ancestor for carrier in carriers]
        yield from sorted(self._ending_at(joint), key=lambda carrier: carrier not in on_ancestors)
        if tree.slides[joint]:
            return
        for above, carriers in by_ancestor:
            # A joint with no skin of its own, such as a forearm whose twist bones have it, is still a joint.
            carried_already = not from_mechanism and any(self._is_within(carrier, above) for carrier in carriers)
            yield from [parent] if carried_already else carriers

    def attach_to_nearest(self, joints: Sequence[int]) -> None:
        """Attach each joint to the nearest bone that it keeps still on. The trunk has none, and stays where it is."""
        if len(joints) < 2:
            return
        tree, flesh = self._tree, np.array(self.flesh)
        sides = mirror_plane_sides(self._heads + self._directions * TUNING.side_probe * self._size, self.flesh)
        parts, sizes = JointTree(self._evidence, self.parents), np.full(len(self.parents), np.inf)
        lengths = {joint: parts.reach[joint] + norm(self._bones[joint]) for joint in joints}
        trunk = max(joints, key=lambda joint: (sides[joint] == 0, lengths[joint]))
        for top in sorted(joints, key=parts.order.index):
            sizes[parts.subtree(top)] = np.inf if top == trunk else lengths[top]
        options = []
        # A bone whose own chain goes on, such as one of the spine, leads to nothing else.
        may_lead = np.array([not any(tree.children[child] for child in tree.children[bone]) for bone in self.flesh])
        may_lead &= [not tree.names[bone].is_extra for bone in self.flesh]
        for joint in (joint for joint in joints if joint != trunk):
            distances, drifts = self._distances(joint), self._drifts(joint, self.flesh)
            offsets, parent = (self._heads[joint] - self._heads[flesh]) / self._size, tree.parents[joint]
            leads = angle_between(offsets, self._directions[flesh]) < TUNING.leading_angle
            leads &= (norm(offsets) < TUNING.leading_distance) & (sides[flesh] == sides[joint]) & may_lead
            distances = np.where(leads, np.minimum(distances, TUNING.leading_weight * norm(offsets)), distances)
            if tree.slides[joint]:
                allowed = drifts < TUNING.max_drift + TUNING.travel_drift * tree.travel[joint] / self._size
            else:
                to_parent = norm(self._heads[joint] - self._heads[parent]) / self._size
                allowed = (drifts < TUNING.max_drift) & (distances < TUNING.nearer_than_parent * to_parent)
                # A parent that carries the joint about is its real one, as the object is where it has the hips' keys.
                is_carried = (
                    norm(np.ptp(tree.heads[:, joint], axis=0)) > 10 * tree.travel[joint] + TUNING.max_drift * self._size
                )
                allowed &= to_parent > TUNING.far_from_parent and not is_carried
            allowed &= (sides[flesh] == 0) | (sides[flesh] == sides[joint])
            # A part hangs from a larger one, or from the end of a bone that leads to it, as a collarbone does.
            allowed &= (sizes[flesh] > max(sizes[joint], TUNING.min_carrier * self._size)) | leads
            costs = (distances + TUNING.drift_weight * drifts)[allowed]
            options += [(cost, joint, carrier) for cost, carrier in zip(costs, flesh[allowed].tolist(), strict=True)]
        placed = set()
        for _, joint, carrier in sorted(options):
            if joint not in placed and self.attach(joint, carrier):
                placed.add(joint)

    def _ending_at(self, joint: int) -> list[int]:
        """The bones whose tail is at the joint, and that it stays on."""
        tree, gaps, parent = self._tree, self._gaps(joint), self._tree.parents[joint]
        if self._evidence.is_mechanism[parent] and parent != OBJECT:
            found = [bone for bone in self.flesh if gaps[bone] < TUNING.tail_gap]
        else:  # only the end of a chain, such as a shin that has no foot, can take a bone from a real parent
            near = (bone for bone in self.flesh if gaps[bone] < TUNING.guessed_tail_gap and self._is_last(bone))
            found = [bone for bone in near if parent in list(tree.ancestors(bone))[2:]]
        found = sorted((bone for bone in found if not tree.is_within(bone, joint)), key=lambda bone: gaps[bone])
        return [bone for bone, drift in zip(found, self._drifts(joint, found), strict=True) if drift < TUNING.max_drift]

    def _is_last(self, bone: int) -> bool:
        """Whether a bone has no children but for an end marker, and is none itself."""
        tree = self._tree
        return not tree.names[bone].is_end and all(tree.names[child].is_end for child in tree.children[bone])

    def _stand_ins(self, ancestor: int, joint: int) -> list[int]:
        """The ancestor if it is flesh, or else the flesh that lies on it and carries the joint as it does."""
        if self._evidence.is_flesh[ancestor]:
            return [ancestor]
        same = norm(self._heads - self._heads[ancestor]) < TUNING.coincident * self._size
        same &= angle_between(self._directions, self._directions[ancestor]) < TUNING.parallel
        found = [bone for bone in np.flatnonzero(same & self._evidence.is_flesh).tolist() if bone != joint]
        if self._evidence.is_mechanism[ancestor]:
            return found
        drifts = self._drifts(joint, found)
        return [
            bone
            for bone, drift in zip(found, drifts, strict=True)
            if drift < TUNING.coincident or self._tree.is_within(bone, ancestor)
        ]

    def _gaps(self, joint: int) -> Floats:
        """(joints,): from each bone's tail to the joint, as a fraction of that bone's length."""
        return norm(self._heads + self._bones - self._heads[joint]) / np.maximum(norm(self._bones), TINY)

    def _distances(self, joint: int) -> Floats:
        """(flesh,): from the joint to the nearest point of each bone."""
        offsets, bones = self._heads[joint] - self._heads[self.flesh], self._bones[self.flesh]
        along = np.clip(dot(offsets, bones) / np.maximum(dot(bones, bones), TINY), 0, 1)
        return norm(offsets - along[:, None] * bones) / self._size

    def _drifts(self, joint: int, carriers: Sequence[int]) -> Floats:
        """(carriers,): how far the joint strays, in each one's space, from where it is in the rest pose."""
        poses = np.concatenate([self._evidence.rest[None], self._evidence.poses_or_rest])
        local = in_space_of(poses[:, list(carriers)], poses[:, joint, None, :3, 3])
        strays = norm(local[1:] - local[0]) * self._tree.scales[list(carriers)]
        return np.asarray(np.sort(strays, axis=0)[int(TUNING.drift_poses * len(strays))] / self._size)


def find_copies(tree: JointTree, limbs: Sequence[Limb]) -> tuple[Attachment, ...]:
    """The bones on other branches that lie on a limb's bones in every pose, and have skin or form a chain."""
    copies: dict[int, int] = {}
    taken = {joint for limb in limbs for joint in (*limb.joints, *tree.ancestors(limb.upper))}
    taken.update(np.flatnonzero(tree.evidence.is_mechanism).tolist())
    for limb in limbs:
        chain = limb.joints[limb.joints.index(limb.upper) :]
        leaders = {}
        for leader in reversed(chain):
            on_it = norm(tree.heads - tree.heads[:, leader, None]).max(axis=0) < TUNING.coincident * tree.size
            for joint in np.flatnonzero(on_it).tolist():
                if joint not in taken and not tree.are_related(joint, leader) and _swings_with(tree, joint, leader):
                    leaders[joint] = leader
        links = [(joint, tree.parents[joint]) for joint in leaders if not tree.is_coincident(joint)]
        chained = {joint for link in links if link[1] in leaders for joint in link}
        skinned = tree.evidence.skin.weighted
        copies |= {joint: leader for joint, leader in leaders.items() if joint in chained or joint in skinned}
    return tuple(Attachment(*pair) for pair in sorted(copies.items()))


def _swings_with(tree: JointTree, joint: int, leader: int) -> bool:
    """Whether two joints rotate alike, but for a twist about the leader's length."""
    along = tree.offsets[0, tree.main_chain(leader)[:2][-1]] if tree.body_children(leader) else np.eye(3)[1]
    directions = np.einsum("pba,pbc,c->pa", tree.axes[:, joint], tree.axes[:, leader], along)
    return bool(angle_between(directions, directions[0]).max() < TUNING.parallel)
