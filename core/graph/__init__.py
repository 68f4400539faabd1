"""Function boxes: constraints and objectives as a dataflow graph (Witkin and Kass, *Spacetime Constraints*, 1988).

box.py defines a box (section 4.1), and graph.py the graph that a user wires (4.2). compiler.py is the runtime
system (4.3). The boxes are in inputs.py, operations.py (with the finite differences of 4.5) and outputs.py.
Jacobians come from forward-mode automatic differentiation, where the paper differentiates symbolically.
"""
