"""The Motion Sculpt tab of the 3D viewport's sidebar, and the node editor's."""
