"""Migration of stacks that earlier versions saved."""
