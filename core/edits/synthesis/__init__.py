"""The edit that makes a physical motion from a start pose and an end pose."""
