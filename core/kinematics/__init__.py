"""The skeleton and its channels, forward kinematics, the Jacobian, and two-bone IK."""
