import math

import numpy as np
import pytest

from pitchlab.core import CameraPose, InputError, Pose2, pixels_to_ground
from pitchlab.robots.nao import NAO_LIMITS, VERSIONS, camera_model, camera_pose, clamp_head
from pitchlab.robots.nao.dimensions import ANKLE_HEIGHT, STEP_PERIOD_S
from pitchlab.robots.nao.gait import TICK_S, Gait
from pitchlab.robots.nao.legs import reach, sole_in_torso
from pitchlab.robots.nao.model import HEAD_JOINTS, LEG_JOINTS, RESTING_ARMS, nao_parts, nao_urdf
from pitchlab.robots.nao.pendulum import CENTRE_OF_MASS_HEIGHT, plan_com_trajectory
from pitchlab.sim.bodies.physics import Physics, pybullet

FULL_SPEED = np.array([NAO_LIMITS.forward, NAO_LIMITS.sideways, NAO_LIMITS.turn])


class Model:
    """The URDF in PyBullet, as an independent check on our kinematics. The torso is the origin."""

    def __init__(self, version="v3.2", rigid_arms=False):
        self.physics = Physics()
        self.body = self.physics.load_urdf(nao_urdf(version, rigid_arms))
        self.joints = self.physics.joints_by_name(self.body)
        if not rigid_arms:
            self.set(RESTING_ARMS, RESTING_ARMS.values())

    def set(self, names, angles):
        for name, angle in zip(names, angles, strict=True):
            self.physics.resetJointState(self.body, self.joints[name], angle)

    def point(self, joint, offset, pitch=0.0):
        link = self.physics.getLinkState(self.body, self.joints[joint], 0, 1)[4:6]
        turn = pybullet.getQuaternionFromEuler((0, pitch, 0))
        position, quaternion = pybullet.multiplyTransforms(*link, offset, turn)
        return np.array([*position, *pybullet.getEulerFromQuaternion(quaternion)])

    def sole(self, side):
        return self.point(f"{side}AnkleRoll", (0, 0, -ANKLE_HEIGHT))

    def masses(self):
        return [self.physics.getDynamicsInfo(self.body, k)[0] for k in range(-1, len(self.joints))]

    def centre_of_mass(self):
        centres = [self.physics.getBasePositionAndOrientation(self.body)[0]]
        centres += [
            self.physics.getLinkState(self.body, k, 0, 1)[0] for k in range(len(self.joints))
        ]
        return np.average(centres, axis=0, weights=self.masses())


@pytest.mark.parametrize("version", VERSIONS)
def test_the_urdf_has_the_real_mass_joints_and_cameras(version):
    model, hardware = Model(version), VERSIONS[version]
    assert sum(model.masses()) == pytest.approx(hardware.mass_kg)
    assert set(model.joints) == {*LEG_JOINTS, *HEAD_JOINTS, *RESTING_ARMS}
    model.set(HEAD_JOINTS, (0.7, -0.3))
    for name, (x, z, pitch) in (("top", hardware.top), ("bottom", hardware.bottom)):
        ours = camera_pose(version, name, 0.7, -0.3, CameraPose())
        assert ours == pytest.approx(model.point("HeadPitch", (x, 0, z), pitch), abs=1e-5)


def test_rigid_arms_weigh_as_jointed_ones_do():
    jointed, rigid = Model(), Model(rigid_arms=True)
    assert rigid.centre_of_mass() == pytest.approx(jointed.centre_of_mass(), abs=1e-6)
    assert sum(rigid.masses()) == pytest.approx(sum(jointed.masses()))
    assert set(rigid.joints) == {*LEG_JOINTS, *HEAD_JOINTS}


def test_a_tilted_torso_tilts_the_camera():
    torso = CameraPose(0.01, -0.02, 0.31, 0.1, -0.2, 0.3)
    on_torso = camera_pose("v5", "bottom", -1.0, 0.2, CameraPose())
    expected = CameraPose.from_matrix(
        torso.position() + torso.rotation() @ on_torso.position(),
        torso.rotation() @ on_torso.rotation(),
    )
    assert camera_pose("v5", "bottom", -1.0, 0.2, torso) == pytest.approx(expected)


def test_the_cameras_see_the_ground_that_the_manual_implies():
    focal = [camera_model(version).fx for version in ("v3.2", "v5", "v6")]
    assert focal == pytest.approx([361, 272, 299], abs=0.5)
    pose = camera_pose("v3.2", "bottom", 0, 0, CameraPose(z=0.321))
    edges = pixels_to_ground(camera_model("v3.2"), pose, [(159.5, 239.5), (159.5, -0.5)]).points
    assert edges[:, 0] - pose.x == pytest.approx([0.29, 1.19], abs=0.01)


def test_unknown_names_list_the_known_ones():
    with pytest.raises(InputError, match="v6"):
        camera_model("v7")
    with pytest.raises(InputError, match="bottom"):
        camera_pose("v6", "rear", 0, 0)


@pytest.mark.parametrize(
    ("wanted", "allowed"),
    [((0, 90), (0, 29.5)), ((-87.49, 90), (-87.49, 11.46)), ((170, -90), (119.5, -25.73))],
)
def test_the_pitch_range_narrows_with_yaw(wanted, allowed):
    assert np.degrees(clamp_head(*np.radians(wanted))) == pytest.approx(allowed, abs=0.01)


@pytest.mark.parametrize(("letter", "side"), [("L", 1.0), ("R", -1.0)])
def test_leg_kinematics_agree_with_the_urdf(letter, side):
    model, rng, angles = Model(), np.random.default_rng(0), np.empty(6)
    for _ in range(30):
        x, y, z, yaw = rng.uniform((-0.05, -0.04, -0.31, -0.3), (0.05, 0.04, -0.27, 0.3))
        sole = (x, y + side * 0.05, z)
        reach(sole, yaw, side, angles)
        model.set([name for name in LEG_JOINTS if name[0] == letter], angles)
        assert model.sole(letter) == pytest.approx([*sole, 0, 0, yaw], abs=1e-5)
        position, toes = sole_in_torso(angles, side)
        assert (*position, *toes) == pytest.approx((*sole, math.cos(yaw), math.sin(yaw), 0))


def test_a_sole_out_of_reach_gives_a_nearly_straight_leg():
    angles = np.empty(6)
    reach((0.0, 0.05, -1.0), 0.0, 1.0, angles)
    assert np.abs(angles).max() == pytest.approx(0.1)


def test_the_pendulum_ends_over_the_planned_pressure_and_obeys_its_equation():
    state, centres = np.zeros((2, 2)), np.empty((100, 2))
    pressure = np.outer(np.clip(np.arange(100) / 5 - 8, 0, 1), (0.04, 0.05))
    plan_com_trajectory(pressure, TICK_S, state, centres)
    assert state == pytest.approx(np.array([(0.04, 0.05)] * 2), abs=1e-3)
    acceleration = np.diff(centres, 2, axis=0) / TICK_S**2
    implied = centres[1:-1] - CENTRE_OF_MASS_HEIGHT / 9.81 * acceleration
    assert implied == pytest.approx((pressure[1:-1] + pressure[2:]) / 2, abs=2e-3)


def random_walk(stretches):
    gait, rng, angles = Gait("v3.2", Pose2()), np.random.default_rng(1), []
    for _ in range(stretches):
        gait.walk(tuple(FULL_SPEED * rng.integers(-1, 2, 3)))
        angles += gait.next_phase().angles
    return np.array(angles)


def test_the_gait_keeps_within_the_real_joints_at_any_change_of_command():
    angles, legs = random_walk(200), nao_parts("v3.2")[1][:12]
    lower, upper = np.array([joint.limits for joint in legs]).T
    assert ((lower < angles) & (angles < upper)).all()
    assert (np.abs(np.diff(angles, axis=0)) / TICK_S < [joint.speed for joint in legs]).all()
    assert np.array_equal(angles[:, 0], angles[:, 6])


def test_the_gait_keeps_its_soles_level_and_its_mass_between_them():
    model = Model()
    for angles in random_walk(20)[::7]:
        model.set(LEG_JOINTS, angles)
        left, right, centre = model.sole("L"), model.sole("R"), model.centre_of_mass()
        assert np.abs([left[3:5], right[3:5]]).max() < 1e-3
        assert min(left[2], right[2]) == pytest.approx(-0.31, abs=1e-4)
        assert right[1] < centre[1] < left[1]
        assert min(left[0], right[0]) - 0.02 < centre[0] < max(left[0], right[0]) + 0.06


@pytest.mark.parametrize("velocity", np.vstack([np.diag(FULL_SPEED), -np.diag(FULL_SPEED)]))
def test_two_steps_give_the_commanded_velocity(velocity):
    gait = Gait("v3.2", Pose2())
    gait.walk(tuple(velocity))
    *_, first, second = (gait.next_phase() for _ in range(5))
    move = first.odometry_before.between(second.odometry_after)
    assert np.array(move) / (2 * STEP_PERIOD_S) == pytest.approx(velocity, abs=1e-6)


def test_a_walk_to_a_goal_ends_exactly_there():
    rng = np.random.default_rng(2)
    for _ in range(8):
        start, move = Pose2(*rng.uniform(-3, 3, 3)), Pose2(*rng.uniform(-1, 1, 3) * (0.3, 0.3, 7))
        gait, turned = Gait("v3.2", start), 0.0
        gait.walk_to(start, move)
        for _ in range(100):
            stretch = gait.next_phase()
            turned += stretch.odometry_before.between(stretch.odometry_after).theta
        assert not gait.busy
        assert stretch.odometry_after == pytest.approx(start @ move, abs=1e-5)
        assert turned == pytest.approx(move.theta, abs=1e-5)
