"""Physics, after Witkin and Kass, *Spacetime Constraints*, 1988, and Shaw, *Spacetime Constraints Attempted*, 2001.

Synthesize follows the papers. Sections are Witkin and Kass's unless Shaw is named.

    mechanism.py       the rig as rigid links, and its generalised coordinates (4.4; Shaw 6.2)
    rnea.py            the equations of motion, by inverse dynamics (in place of eq. 6; Shaw fig. 5)
    synthesis.py       the discretised problem (3.1, 4.5), which synthesis_run.py solves by SQP (3.2)
    muscles.py         the physics constraint (eq. 4), spring muscles (5.2) and the power objective (6.1)
    contact_forces.py  the floor constraint (6.1) and the ski jump (6.2)
    goals.py           pose, contact force and hurdle constraints (6.1), and the preferred pose (6.2)
    graph_terms.py     function boxes as constraints and objectives (4.3)

Make Physical is momentum_correction.py, on the centroidal dynamics of momentum.py, after flight_timing.py has
retimed the leaps. anatomy.py has a person's ranges and strengths, and follow_through.py the springs of loose chains.

Problems are solved in problem units: mass, size and gravity are all 1, so conditioning does not depend on the rig's
scale. Forces are then in body weights. The size is `Mechanism.size` in Synthesize, and a leg length in Make Physical.
"""
