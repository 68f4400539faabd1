"""An armature's character: the evidence for it, and how it is stored with its corrections."""
