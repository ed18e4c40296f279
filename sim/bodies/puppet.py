"""The looks of a gliding NAO in the window: a standing robot that touches nothing."""

from pitchlab.core import Pose2
from pitchlab.robots.nao.gait import Gait
from pitchlab.robots.nao.model import HEAD_JOINTS, LEG_JOINTS, nao_urdf
from pitchlab.sim.bodies.body import BodyState
from pitchlab.sim.bodies.physics import Physics, pybullet


class Puppet:
    """A NAO's visual model, which is put wherever it is told."""

    def __init__(self, physics: Physics, version: str) -> None:
        self._physics = physics
        urdf = nao_urdf(version, rigid_arms=True)
        self._id = physics.load_urdf(urdf, pybullet.URDF_IGNORE_COLLISION_SHAPES)
        self._joints = physics.joints_by_name(self._id)
        self._base_in_torso = physics.getDynamicsInfo(self._id, -1)[3:5]
        self._stance = Gait(version, Pose2()).next_phase().angles[0]

    def show(self, state: BodyState) -> None:
        """Take the torso's pose and the head's angles."""
        torso = state.torso.in_world(state.pose)
        attitude = pybullet.getQuaternionFromEuler(torso[3:])
        base = pybullet.multiplyTransforms(torso[:3], attitude, *self._base_in_torso)
        self._physics.resetBasePositionAndOrientation(self._id, *base)
        angles = (*self._stance, *state.head)
        for name, angle in zip((*LEG_JOINTS, *HEAD_JOINTS), angles, strict=True):
            self._physics.resetJointState(self._id, self._joints[name], angle)

    def remove(self) -> None:
        """Leave the window."""
        self._physics.removeBody(self._id)
