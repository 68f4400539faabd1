"""A rig and an action read together as a `Motion`, and an edited `Motion` fitted back onto a control rig."""
