"""The command line: `motion-sculpt ...` and `blender -b -c motion_sculpt ...`."""
