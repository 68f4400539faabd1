import pytest

from motion_sculpt.core.character.bone_names import read_name


@pytest.mark.parametrize(
    ("name", "part", "side"),
    [
        ("mixamorig7:LeftUpLeg", "thigh", "left"),
        ("mixamorig:RightHandThumb1", "thumb", "right"),
        ("mixamorig:RightHandMiddle1", "middle", "right"),
        ("LeftHandRingPinky1", "little", "left"),
        ("lowerarm_r", "forearm", "right"),
        ("ball_l", "toe", "left"),
        ("J_Bip_L_LowerLeg", "shin", "left"),
        ("J_Sec_R_CoatSkirtBack_01", "ornament", "right"),
        ("rightUpperArm", "upper arm", "right"),
        ("DEF-upper_arm.L.001", "upper arm", "left"),
        ("forearm_stretch.r", "forearm", "right"),
        ("CC_Base_L_Calf", "shin", "left"),
        ("lShldrBend", "upper arm", "left"),
        ("rThigh", "thigh", "right"),
        ("m_avg_L_Ankle", "ankle", "left"),
        ("Bip01 R Clavicle", "collar", "right"),
        ("RightElbow", "forearm", "right"),
        ("WristLeft", "wrist", "left"),
        ("左ひざ", "shin", "left"),
        ("足首D.R", "ankle", "right"),
        ("右手首", "wrist", "right"),
        ("首", "neck", ""),
        ("lfemur", "thigh", "left"),
        ("Lefthand", "hand", "left"),
        ("RIGHT FOOT", "foot", "right"),
        ("RL_calf", "shin", "left"),
        ("leg", "leg", ""),
        ("ring", "ring", ""),
        ("Armature", "", ""),
        ("Bone.007", "", ""),
        ("", "", ""),
    ],
)
def test_a_name_gives_its_part_and_side(name, part, side):
    assert read_name(name)[:2] == (part, side)


def test_twins_share_a_stem_and_other_limbs_do_not():
    assert read_name("FL_hip").stem == read_name("FR_hip").stem != read_name("RL_hip").stem
    assert read_name("左足").stem == read_name("右足").stem


@pytest.mark.parametrize(
    ("name", "flag"),
    [
        ("thigh_twist_01_l", "is_twist"),
        ("左腕捩", "is_twist"),
        ("HeadTop_End", "is_end"),
        ("左足ＩＫ", "is_helper"),
        ("kneeIK.l", "is_helper"),
        ("MCH-shin.L", "is_helper"),
        ("DEF-spine", "is_deforming"),
    ],
)
def test_a_name_marks_what_is_no_joint_of_the_body(name, flag):
    assert [key for key, value in read_name(name)._asdict().items() if value is True] == [flag]
